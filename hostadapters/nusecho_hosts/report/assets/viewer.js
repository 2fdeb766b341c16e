// The viewer: its state, the controls that change it, and the plots that show it.

const byId = (id) => document.getElementById(id);
const view = JSON.parse(byId("view").textContent);
const { axes, peaks } = view;
// A change has no width of its own, and is treated like a narrow peak.
const contradictions = view.changes.map((one) => ({ ...one, widths: one.points.map(() => 3) }));
const library = new TextDecoder().decode(await inflated(byId("library").textContent));
document.head.append(Object.assign(document.createElement("script"), { textContent: library }));
const layers = await Promise.all(view.layers.map((packed) => Layer.unpacked(packed, axes)));

// The width of the paper in pixels, and the line widths that are shown on either side of a chosen peak.
const PAPER = 680;
const AROUND = 12;

const numbers = axes.map((_, k) => k);
const spectral = numbers.filter((k) => !axes[k].series);
const series = numbers.find((k) => axes[k].series);
// A series of 1D spectra has no contours. Its plot shows one spectrum, and its y is undefined.
const isFlat = spectral.length === 1;
const pairs = isFlat ? [[0]] : spectral.flatMap((x) => spectral.filter((y) => y > x).map((y) => [x, y]));
const wholeRanges = () => axes.map((axis) => [-0.5, axis.size - 0.5]);
const highestPlane = (peak) =>
  peak.heights.map(Math.abs).reduce((best, size, k, all) => (size > all[best] ? k : best), 0);
const placeOf = (peak, plane) => numbers.map((k) => (k === series ? plane : peak.points[k]));

const state = {
  layer: layers[0],
  pair: pairs[0],
  ranges: wholeRanges(),
  // The cursor, which also says which plane is shown.
  place: peaks.length
    ? placeOf(peaks[0], highestPlane(peaks[0]))
    : axes.map((axis) => (axis.series ? 0 : axis.size >> 1)),
  // The first contour of each layer over the one that it starts with.
  scale: 1,
  drag: "zoom",
};
const hidden = () => numbers.filter((k) => !state.pair.includes(k));
const level = () => Math.max(state.scale * state.layer.level, state.layer.floor);
const isProjected = () => byId("project").checked;
const cut = () =>
  isProjected() ? state.layer.projection(...state.pair) : state.layer.plane(state.pair[0], state.pair[1], state.place);
const shownPoint = (k) => state.layer.pointOf(k, state.layer.cellOf(k, state.place[k]));
const limit = () => (byId("limit").checked && state.layer === layers[0] ? view.limit : null);

function isInPlane(peak) {
  const reach = (k) => Math.max(clamp(peak.widths[k] / 2, 1, 6), state.layer.steps[k]);
  return isProjected() || hidden().every((k) => k === series || Math.abs(peak.points[k] - shownPoint(k)) <= reach(k));
}

function peakMarks() {
  const planeOf = (peak) => (series === undefined ? 0 : isProjected() ? highestPlane(peak) : shownPoint(series));
  const shown = byId("marks").checked ? peaks.filter(isInPlane) : [];
  const text = (peak) =>
    [
      asText(peak.title),
      ...spectral.map((k) => `${asText(axes[k].name)} ${shiftText(axes[k], peak.points[k])}`),
      `height ${heightText(peak.heights[planeOf(peak)])}` +
        (peak.deviations ? ` ± ${peak.deviations[planeOf(peak)].toExponential(1)}` : ""),
    ].join("<br>");
  const colour = (peak) =>
    COLOURS[peak.faint || peak.artefact ? "faint" : peak.heights[planeOf(peak)] < 0 ? "negativeMark" : "mark"];
  const [x, y] = state.pair.map((k) => shown.map((peak) => shiftAt(axes[k], peak.points[k])));
  return {
    name: "peaks",
    type: "scatter",
    mode: byId("names").checked ? "markers+text" : "markers",
    x,
    y: y ?? shown.map((peak) => peak.heights[planeOf(peak)]),
    text: shown.map((peak) => asText(peak.assignment)),
    textposition: "top right",
    textfont: { size: 10 },
    hovertext: shown.map(text),
    hoverinfo: "text",
    hoverlabel: { bgcolor: "white" },
    marker: {
      symbol: shown.map((peak) => (peak.artefact ? "circle-open" : "x-thin-open")),
      size: 5,
      color: shown.map(colour),
    },
  };
}

// The trace along one axis of the plot (0 for x, 1 for y) through a place: its shifts and its heights.
function traceThrough(place, along) {
  const { layer, pair } = state;
  const runs = layer.runs(pair[along], state.ranges[pair[along]], 2000);
  const start = isFlat ? 0 : layer.cellOf(pair[1 - along], place[pair[1 - along]]);
  const one = [{ start, stop: start + 1 }];
  return [
    runs.map((run) => run.shift),
    (along ? layer.highest(cut(), one, runs) : layer.highest(cut(), runs, one)).flat(),
  ];
}

function drawMain() {
  const [x, y] = state.pair;
  const shapes = [...(x === 0 ? shadedRanges(axes[0], view.ranges) : []), cursorLine("x", axes[x], state.place[x])];
  const layout = { xaxis: axisLayout(axes[x], state.ranges[x]), shapes, dragmode: state.drag };
  let traces;
  if (isFlat) {
    // All spectra of the series have one scale, so that they can be compared.
    const all = state.layer
      .highest(
        state.layer.projection(0, series),
        state.layer.runs(0, state.ranges[0], 500),
        state.layer.runs(series, wholeRanges()[series], 500),
      )
      .flat();
    const [low, high] = [Math.min, Math.max].map((end) => all.reduce((a, b) => end(a, b), 0));
    layout.yaxis = {
      range: [low - 0.05 * (high - low), high + 0.05 * (high - low)],
      fixedrange: true,
      exponentformat: "e",
      showline: true,
      mirror: true,
    };
    traces = [curve(...traceThrough(state.place, 0), { name: "positive" })];
  } else {
    layout.yaxis = axisLayout(axes[y], state.ranges[y]);
    shapes.push(cursorLine("y", axes[y], state.place[y]));
    traces = contourMap(state.layer, cut(), state.pair, state.ranges, [640, 440], level(), limit());
  }
  if (contradictions.length && byId("contradict").checked)
    traces.push(changeMarks(contradictions.filter(isInPlane), axes, state.pair));
  return draw(byId("main"), [...traces, peakMarks()], layout, { scrollZoom: true });
}

function drawTraces(place) {
  const { layer, pair } = state;
  const [x, y] = pair;
  const height = layer.values[cut()(layer.cellOf(x, place[x]), isFlat ? 0 : layer.cellOf(y, place[y]))];
  const lines = pair.map((k) => `${axes[k].name} ${shiftText(axes[k], place[k])}`);
  byId("readout").textContent = [...lines, `height ${heightText(height)}`].join("\n");
  if (isFlat) return;
  // Plotly writes into a layout, so each axis needs an object of its own.
  const [bare, still] = [() => ({ visible: false }), { staticPlot: true }];
  const [shifts, heights] = traceThrough(place, 1);
  draw(
    byId("top"),
    [curve(...traceThrough(place, 0))],
    { xaxis: axisLayout(axes[x], state.ranges[x], bare()), yaxis: bare(), margin: { ...MARGIN, b: 2 } },
    still,
  );
  draw(
    byId("side"),
    [curve(heights, shifts)],
    { xaxis: bare(), yaxis: axisLayout(axes[y], state.ranges[y], bare()), margin: { ...MARGIN, l: 2 } },
    still,
  );
}

// The nearest peak within half a line width of the cursor. The chosen one wins among several at one place.
function peakAtCursor() {
  if (state.layer !== layers[0]) return undefined;
  const distance = (peak) =>
    Math.max(...spectral.map((k) => Math.abs(peak.points[k] - state.place[k]) / clamp(peak.widths[k] / 2, 1, 6)));
  const near = [state.chosen, ...peaks].filter((peak) => peak && distance(peak) <= 1);
  return near.sort((a, b) => distance(a) - distance(b))[0];
}

// For an axis that is not shown: the projection on it, or for a series the height at the cursor in every plane.
function drawMap(k) {
  const { layer, place } = state;
  const [x, ranges, element] = [state.pair[0], wholeRanges(), byId(`map${k}`)];
  if (k === series) {
    const runs = layer.runs(k, ranges[k], layer.shape[k]);
    const heights = layer.highest(layer.plane(k, undefined, place), runs, [{ start: 0, stop: 1 }]).flat();
    const cursor = { planes: runs.map((run) => run.shift - 1), heights };
    return drawSeries(element, axes[k], shownPoint(k), peakAtCursor() ?? cursor);
  }
  const [xaxis, yaxis] = [x, k].map((j) => axisLayout(axes[j], ranges[j], { fixedrange: true }));
  const shapes = [cursorLine("y", axes[k], shownPoint(k)), cursorLine("x", axes[x], place[x])];
  // Contours take long, so a step to another plane only moves the lines.
  const drawn = `${layer.name} ${x} ${level()} ${element.clientWidth}`;
  if (element.dataset.drawn !== drawn) {
    element.dataset.drawn = drawn;
    element.contours = contourMap(layer, layer.projection(x, k), [x, k], ranges, [200, 120], level(), null);
  }
  return draw(element, element.contours, { xaxis, yaxis, shapes });
}

function caption() {
  const where = hidden()
    .map((k) => `${axes[k].name} ${shiftText(axes[k], shownPoint(k))}${valueText(axes[k], shownPoint(k))}`)
    .join(", ");
  const percent = (height) => `${Number(((100 * height) / view.tallest).toPrecision(2))} %`;
  const sentences = [[state.layer.name, isProjected() ? "projection" : where].filter(Boolean).join(", ")];
  if (!isFlat)
    sentences.push(
      `Contours from ${heightText(level())} (${percent(level())} of the tallest peak) by factors of ${FACTOR}, negative in red`,
    );
  if (!isFlat && state.layer.top <= level()) sentences.push("Nothing is that high");
  if (limit()) sentences.push(`Green: the detection limit, ${percent(view.limit)}`);
  if (contradictions.length && byId("contradict").checked)
    sentences.push("Triangles: the data are higher (orange, up) or lower (violet, down) than the companion");
  const range = view.ranges.find(([start, stop]) => start - 0.5 <= state.place[0] && state.place[0] < stop - 0.5);
  if (state.pair[0] === 0 && view.ranges.length) sentences.push("Shaded ranges are not to be trusted");
  else if (range && !isProjected()) sentences.push(`The verdict on this plane is: ${range[2]}`);
  return `${sentences.join(". ")}.`;
}

function showControls() {
  byId("level").value = Math.log(level() / state.layer.level);
  byId("percent").value = Number(((100 * level()) / view.tallest).toPrecision(3));
  for (const k of numbers) {
    byId(`step${k}`).parentElement.hidden = byId(`map${k}`).hidden = !hidden().includes(k);
    Object.assign(byId(`step${k}`), { max: state.layer.shape[k] - 1, value: state.layer.cellOf(k, state.place[k]) });
    const count = k === series ? ` of ${axes[k].size}` : ` (${Math.floor(shownPoint(k)) + 1} of ${axes[k].size})`;
    byId(`step${k}`).nextElementSibling.textContent =
      shiftText(axes[k], shownPoint(k)) + count + valueText(axes[k], shownPoint(k));
  }
  byId("caption").textContent = caption();
  const { clientWidth } = byId("plots");
  byId("plots").style.cssText =
    `--width: ${clientWidth}px; --height: ${byId("main").clientHeight}px; --zoom: ${PAPER / clientWidth}`;
}

// Changes that come faster than they can be drawn are drawn together.
let isWaiting = false;
function change(changes = {}) {
  Object.assign(state, changes);
  document.body.ariaBusy = "true";
  if (isWaiting) return;
  isWaiting = true;
  setTimeout(async () => {
    isWaiting = false;
    showControls();
    drawTraces(state.place);
    await Promise.all([drawMain(), ...hidden().map(drawMap)]);
    document.body.ariaBusy = String(isWaiting);
  });
}

// The cursor, moved to these shifts along these axes.
function placeAt(which, shifts) {
  return state.place.map((point, k) => {
    return which.includes(k) ? clamp(pointAt(axes[k], shifts[which.indexOf(k)]), 0, axes[k].size - 1) : point;
  });
}

function showPlane(place) {
  byId("project").checked = false;
  change({ place });
}

function goToPeak(row, peak) {
  document.querySelector(".chosen")?.classList.remove("chosen");
  row.classList.add("chosen");
  state.chosen = peak;
  state.ranges = wholeRanges().map(([low, high], k) => {
    const reach = AROUND * clamp(peak.widths[k], 2, 8) * (isFlat ? 4 : 1);
    return state.pair.includes(k)
      ? [Math.max(peak.points[k] - reach, low), Math.min(peak.points[k] + reach, high)]
      : [low, high];
  });
  showPlane(placeOf(peak, state.place[series]));
}

function addPlaneControls(k) {
  const [label, slider, map] = ["label", "input", "div"].map((tag) => document.createElement(tag));
  label.append(
    axes[k].name,
    Object.assign(slider, { id: `step${k}`, type: "range", min: 0 }),
    document.createElement("output"),
  );
  slider.oninput = () => showPlane(state.place.with(k, state.layer.pointOf(k, slider.valueAsNumber)));
  onClick(map, (shifts) =>
    showPlane(k === series ? state.place.with(k, planeNearest(axes[k], shifts[0])) : placeAt([state.pair[0], k], shifts)),
  );
  byId("planes").append(label);
  byId("maps").append(Object.assign(map, { id: `map${k}` }));
}

function connectControls() {
  numbers.forEach(addPlaneControls);
  byId("pair").append(...pairs.map((pair) => new Option(pair.map((k) => axes[k].name).join(" and "))));
  byId("pair").onchange = (event) => change({ pair: pairs[event.target.selectedIndex] });
  byId("pair-control").hidden = pairs.length === 1;
  byId("project-control").hidden = isFlat || axes.length === 2;
  byId("names-control").hidden = !peaks.some((peak) => peak.assignment);
  byId("contradict-control").hidden = !contradictions.length;
  byId("limit-control").hidden = !view.limit;
  byId("level-control").hidden = isFlat;
  for (const radio of document.getElementsByName("layer"))
    radio.onchange = () => change({ layer: layers[radio.value] });
  for (const radio of document.getElementsByName("drag")) radio.onchange = () => change({ drag: radio.value });
  for (const id of ["marks", "names", "limit", "contradict", "project"]) byId(id).onchange = () => change();
  const [{ floor, top, level: first }] = layers;
  Object.assign(byId("level"), { min: Math.log(floor / first), max: Math.log(Math.max(top / first, 2)) });
  byId("level").oninput = (event) => change({ scale: Math.exp(event.target.valueAsNumber) });
  byId("percent").onchange = (event) => {
    change({ scale: ((event.target.valueAsNumber / 100) * view.tallest) / state.layer.level || state.scale });
  };
  byId("whole").onclick = () => change({ ranges: wholeRanges() });
  for (const [id, places] of Object.entries({ peaks, changes: contradictions })) {
    for (const row of document.querySelectorAll(`#${id} tbody tr`)) {
      row.onclick = () => goToPeak(row, places[row.sectionRowIndex]);
      row.onkeydown = (event) => event.key === "Enter" && row.click();
    }
  }
  window.onresize = () => matchMedia("print").matches || change();
}

function connectPlot() {
  const main = byId("main");
  main.on("plotly_relayout", (changed) => {
    if (!Object.keys(changed).length) return;
    state.pair.forEach((k, j) => {
      state.ranges[k] = [main.layout.xaxis, main.layout.yaxis][j].range.map((shift) => pointAt(axes[k], shift));
    });
    change();
  });
  onClick(main, (shifts, isDouble) =>
    change(isDouble ? { ranges: wholeRanges() } : { place: placeAt(state.pair, shifts) }),
  );
  main.addEventListener("pointermove", (event) => {
    const shifts = shiftsUnder(main, event);
    if (shifts && !event.buttons) drawTraces(placeAt(state.pair, shifts));
  });
  main.addEventListener("pointerleave", () => drawTraces(state.place));
}

connectControls();
await draw(byId("main"), [], {});
connectPlot();
change();
