"""nusecho in TopSpin. Written by `nusecho topspin install`; run that again after moving nusecho.

    nusecho                      reconstruct the current data set into a new PROCNO, and show it
    nusecho ser                  write a uniform ser into a new EXPNO instead
    nusecho dialog               ask for the method and its options first
    nusecho --method ist ...     any flags of `nusecho process`
    nusecho_schedule 25% ...     make a schedule and set the NUS parameters; any flags of `nusecho schedule`
    nusecho_watch 5% ...         follow the running acquisition in the status line; any flags of `nusecho watch`
    nusecho_watch 5% halt        and halt it once the error has fallen that far

This runs under TopSpin's Jython 2.7, and as nusecho3 under its Python 3. All the work is done by another process,
which gets its request as lines of UTF-8 and answers in lines of tab-separated words.
"""

import os
import subprocess
import sys

# The installer sets these.
PYTHON, HOME, TASK, LIBRARIES = "", "", "", ""

# TopSpin's own library and Python paths would break numpy, so only these variables are passed on.
KEPT = "HOME USER LANG LC_ALL LC_CTYPE PATH TMP TEMP TMPDIR SYSTEMROOT USERPROFILE APPDATA LOCALAPPDATA"


def text(value):
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else value


def ask(words, status):
    """Run a request. Return whether it succeeded, the rows of the answer, and the messages for the user."""
    environment = dict((name, os.environ[name]) for name in KEPT.split() if name in os.environ)
    if LIBRARIES:
        environment["LD_LIBRARY_PATH"] = LIBRARIES
    command = [PYTHON, "-E", "-P", "-X", "utf8", "-m", "nusecho_hosts.topspin"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    try:
        child = subprocess.Popen(command, env=environment, **pipes)
    except OSError:
        return False, [], ["Cannot start " + PYTHON + ". Run `nusecho topspin install` again."]
    rows, messages = [], []
    try:
        child.stdin.write(text("\n").join([text(word) for word in words]).encode("utf-8"))
        child.stdin.close()
        for raw in iter(child.stdout.readline, b""):
            line = text(raw).rstrip("\r\n")
            if line.startswith("progress "):
                status("nusecho: {} of {} direct points".format(*line.split()[1:]))
            elif line.startswith("status "):
                status("nusecho: " + line[len("status ") :])
            elif line.startswith("\t"):
                rows.append(line.split("\t")[1:])
            elif line:
                messages.append(line)
        return child.wait() == 0, rows, messages
    finally:
        if child.poll() is None:  # the user has killed the script
            child.kill()


def report(succeeded, messages, status, show):
    """Show a failure or warnings without blocking, and anything else on the status line."""
    if not succeeded or [line for line in messages if "warning:" in line]:
        show("\n".join(messages) or "nusecho stopped without a message.")
    status((messages[-1:] or ["nusecho: done"])[0] if succeeded else "nusecho failed")


def dialog(top):
    """Ask for the method and then for its options. Return the flags, or None on cancel."""
    flags = []
    for title in ("Method", "Options"):
        succeeded, rows, messages = ask(["form"] + flags[:1], top.SHOW_STATUS)
        if not succeeded:
            top.ERRMSG("\n".join(messages), "nusecho", None, 0)
            return None
        if rows:
            starts, labels, defaults, comments = [list(column) for column in zip(*rows)]
            values = top.INPUT_DIALOG("nusecho", title, labels, defaults, comments, ["1"] * len(rows))
            if values is None:
                return None
            flags += [start + value.strip() for start, value in zip(starts, values)]
    return flags


def jython(arguments):
    import TopCmds as top

    def show(message):
        top.ERRMSG(message, "nusecho", None, 0)

    current = top.CURDATA()
    if not current:
        return show("Open a data set first.")
    name, expno, procno, folder = [text(word) for word in current[:4]]
    if len(current) > 4:  # old versions keep the user's name apart
        folder = os.path.join(folder, "data", text(current[4]), "nmr")
    path = os.path.join(folder, name, expno, "pdata", procno)
    if TASK == "schedule":
        axes = range(int(top.GETACQUDIM()) - 1, 0, -1)
        grid = " ".join([top.GETPAR(key, axis) for axis in axes for key in ("TD", "FnMODE", "SWH")])
        grid += " " + top.GETPAR("PULPROG").strip("<> ")
        succeeded, rows, messages = ask(["schedule", HOME, grid] + arguments, top.SHOW_STATUS)
        for key, value, expected in rows:
            top.PUTPAR(key, value)
            if expected and top.GETPAR(key).strip("<> ") not in (value, expected):
                messages.append("nusecho: warning: TopSpin did not take " + key + " = " + value + ". Set it by hand.")
    elif TASK == "watch":
        top.SHOW_STATUS("nusecho: watching the acquisition")
        succeeded, rows, messages = ask(["watch", path] + arguments, top.SHOW_STATUS)
        if succeeded and ["halt"] in rows:
            top.XCMD("halt")
    else:
        if "dialog" in arguments:
            flags = dialog(top)
            if flags is None:
                return None
            arguments = flags + [word for word in arguments if word != "dialog"]
        top.SHOW_STATUS("nusecho: reading the data")
        succeeded, rows, messages = ask(["process", path] + arguments, top.SHOW_STATUS)
        if succeeded and rows:
            top.RE([name, rows[0][0], rows[0][1]] + list(current[3:]), "y")
    return report(succeeded, messages, top.SHOW_STATUS, show)


def python3(arguments):
    from bruker.api.topspin import Topspin

    def status(message):
        sys.stdout.write(message + "\n")

    top = Topspin()
    current = top.getDataProvider().getCurrentDataset()
    if current is None:
        return top.showError("Open a data set first.")
    succeeded, rows, messages = ask(["process", current.getIdentifier()] + arguments, status)
    if succeeded and rows:
        top.getDisplay().show(top.getDataProvider().getNMRData(rows[0][2]), newWindow=False)
    return report(succeeded, messages, status, top.showError)


if __name__ == "__main__":
    (python3 if TASK == "python3" else jython)([text(word) for word in sys.argv[1:]])
