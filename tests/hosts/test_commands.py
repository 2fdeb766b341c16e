import csv
import json
import re
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest

from support import distance, measured


def test_demo(run, refused):
    status, out, _ = run("demo", "-o", "demo")
    zeros, baseline, ist, plain, echo = map(float, re.findall(r"error ([\d.]+)%", out.decode()))
    assert status == 0
    assert echo < 0.7 * plain < 0.3 * zeros
    assert echo < ist < baseline
    assert Path("demo/demo.png").stat().st_size > 50_000
    refused("--overwrite", "demo", "-o", "demo")


def test_schedule_and_inspect(run, ok, refused):
    ok(
        "schedule",
        "exponential",
        "--grid",
        32,
        24,
        "--points",
        "10%",
        "--seed",
        3,
        "--set",
        "decay=1,0",
        "-o",
        "nuslist",
    )
    assert np.loadtxt("nuslist").shape == (77, 2)
    flags = ("--grid", 32, 24, "--t2", 0.02, 0, "--sw", 2000, 3000, "--peaks", 40)
    found = json.loads(run("inspect", "nuslist", *flags, "--json", "--plot", "psf.png")[1])
    assert (found["samples"], found["points_needed"]) == (77, 119)
    assert found["psr"] > 3
    assert found["sensitivity"] > 1
    assert Path("psf.png").exists()
    assert b"need roughly 119" in run("inspect", "nuslist", *flags)[1]
    refused("--overwrite", "schedule", "--grid", 8, "--points", 4, "-o", "nuslist")
    refused("all components", "schedule", "--grid", 8, "--points", 4, "--components", 1, "--format", "bruker")


def test_full_sampling_is_valid_json(run, ok):
    ok("schedule", "random", "--grid", 6, 5, "--points", "100%", "-o", "nuslist")
    found = json.loads(run("inspect", "nuslist", "--grid", 6, 5, "--json")[1], parse_constant=pytest.fail)
    assert float(found["psr"]) == np.inf


def test_extend_asks_for_the_early_gap(run, ok, hsqc):
    Path("gap").write_text("\n".join(map(str, [0, 1, 2, *range(16, 26)])))
    ok("simulate", "hsqc.tab", "-o", "2", "--grid", 48, "--schedule", "gap")
    more = [int(line) for line in run("extend", "2", "--points", 4)[1].split()]
    assert len(set(more)) == 4
    assert set(more) <= set(range(3, 16))


def test_extend_says_where_a_stopped_list_goes_on(run, ok, hsqc):
    ok("schedule", "--grid", 48, "--points", 24, "--progressive", "-o", "list")
    ok("simulate", "hsqc.tab", "-o", "2", "--grid", 48, "--schedule", "list")
    assert "in their place" not in run("extend", "2", "--points", 4)[2]
    Path("2/ser").write_bytes((whole := Path("2/ser").read_bytes())[: len(whole) * 14 // 24])
    _, more, said = run("extend", "2", "--points", 4)
    assert "in their place, after sample 14" in said
    assert len({*more.split(), *Path("list").read_text().split()[:14]}) == 18


@pytest.mark.parametrize("out", ["nus", "nus.fid"])
def test_undersampled_data_reconstruct_to_the_full_spectrum(ok, out):
    folder = measured("bruker/full-ubiquitin-hsqc")
    same = (
        "--ppm",
        9.6,
        7.5,
        "--size",
        "direct=1024",
        "--size",
        "1=256",
        "--window",
        "cos2",
        "--solvent",
        "on",
        "--p0",
        "direct=155",
        "--p1",
        "direct=-43",
        "--p0",
        "1=0",
    )
    said = ok("undersample", folder, "-o", out, "--points", "25%")
    assert ("does not keep the stored processing" in said) == ("." in out)
    ok("process", out, "-o", "nus.ft2", *same, *(("--schedule", "nus.fid.nuslist") if "." in out else ()))
    ok("process", folder, "-o", "full.ft2", *same)
    assert distance(ng.pipe.read("nus.ft2")[1], ng.pipe.read("full.ft2")[1]) < 0.06


def test_compare_answers_how_few_points(run):
    flags = (
        "--ppm",
        8.8,
        8.3,
        "--method",
        "ist,firm",
        "--points",
        "4%,30%",
        "--trials",
        2,
        "--set",
        "ist.iterations=50",
    )
    status, out, messages = run(
        "compare", measured("bruker/full-ubiquitin-hsqc"), *flags, "--csv", "t.csv", "--plot", "t.png"
    )
    assert status == 0, messages
    few, many, *others = csv.DictReader(Path("t.csv").read_text().splitlines())
    assert float(many["error"]) < 0.1 < float(few["error"])
    assert float(many["correlation"]) > 0.99
    assert {row["method"] for row in others} == {"firm"}
    assert b"55 of 184 points kept the error below 0.1" in out
    assert b"best k-term" in out


def test_plugins_shows_origin_options_and_citation(run):
    text = run("plugins")[1].decode()
    assert all(words in text for words in ("firm (solver; nusecho-example 1.0)", "threshold=2.0", "Cite: Mayzel"))


def test_compare_shows_the_baseline_of_the_papers(ok, demo):
    flags = ("--ppm", 9.5, 8.8, "--method", "ist", "--points", "25%", "--trials", 1, "--csv", "rows.csv")
    ok("compare", "nusecho-demo/full", "--representation", "baseline,plain,echo", *flags)
    rows = [line.split(",") for line in Path("rows.csv").read_text().splitlines()[1:]]
    errors = {row[1]: float(row[4]) for row in rows}
    assert errors["baseline"] > 1.5 * max(errors["plain"], errors["echo"])
