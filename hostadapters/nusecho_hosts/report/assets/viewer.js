// The viewer: its state, and the plots that show it.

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
// The most cells along each axis of the plot on the screen, and the most points of a trace.
const SCREEN_CELLS = [640, 440];
const TRACE_POINTS = 2000;

const numbers = axes.map((_, k) => k);
const spectral = numbers.filter((k) => !axes[k].series);
const series = numbers.find((k) => axes[k].series);
// A series of 1D spectra has no contours. Its plot shows one spectrum, and its y is undefined.
const isFlat = spectral.length === 1;
const pairs = isFlat ? [[0]] : spectral.flatMap((x) => spectral.filter((y) => y > x).map((y) => [x, y]));
const smallPairs = spectral.length > 2 ? pairs : [];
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
const isProjected = () => byId("project").checked;
// What the large plot shows: the chosen layer, or its projection.
const source = () => (isProjected() ? state.layer.projection(state.pair) : state.layer);
const levelOf = (layer) => Math.max(state.scale * layer.level, layer.floor);
const level = () => levelOf(source());
const cut = () => source().plane(state.pair[0], state.pair[1], state.place);
const shownPoint = (k) => state.layer.pointOf(k, state.layer.cellOf(k, state.place[k]));
const limit = () => (byId("limit").checked && state.layer === layers[0] ? view.limit : null);

function isInPlane(peak) {
  const reach = (k) => Math.max(clamp(peak.widths[k] / 2, 1, 6), state.layer.steps[k]);
  return isProjected() || hidden().every((k) => k === series || Math.abs(peak.points[k] - shownPoint(k)) <= reach(k));
}

// The marks of some peaks on a pair of axes. `planeOf` says from which plane of a series a peak has its height.
function peakMarks(some, pair, planeOf) {
  const [hasCrosses, hasNames] = [byId("marks").checked, byId("names").checked];
  const shown = some.filter((peak) => hasCrosses || (hasNames && peak.assignment));
  const text = (peak) =>
    [
      asText(peak.title),
      ...spectral.map((k) => `${asText(axes[k].name)} ${shiftText(axes[k], peak.points[k])}`),
      `height ${heightText(peak.heights[planeOf(peak)])}` +
        (peak.deviations ? ` ± ${peak.deviations[planeOf(peak)].toExponential(1)}` : ""),
    ].join("<br>");
  const colour = (peak) =>
    COLOURS[peak.faint || peak.artefact ? "faint" : peak.heights[planeOf(peak)] < 0 ? "negativeMark" : "mark"];
  const [x, y] = pair.map((k) => shown.map((peak) => shiftAt(axes[k], peak.points[k])));
  return {
    name: "peaks",
    type: "scatter",
    mode: !hasCrosses ? "text" : hasNames ? "markers+text" : "markers",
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
function traceThrough(place, along, most = TRACE_POINTS) {
  const [layer, { pair }] = [source(), state];
  const runs = layer.runs(pair[along], state.ranges[pair[along]], most);
  const start = isFlat ? 0 : layer.cellOf(pair[1 - along], place[pair[1 - along]]);
  const one = [{ start, stop: start + 1 }];
  return [
    runs.map((run) => run.shift),
    (along ? layer.highest(cut(), one, runs) : layer.highest(cut(), runs, one)).flat(),
  ];
}

// The traces and the layout of the large plot, on at most so many cells along each axis.
function mainPlot(cells) {
  const [x, y] = state.pair;
  const shapes = [...(x === 0 ? shadedRanges(axes[0], view.ranges) : []), cursorLine("x", axes[x], state.place[x])];
  const layout = { xaxis: axisLayout(axes[x], state.ranges[x]), shapes, dragmode: state.drag };
  let traces;
  if (isFlat) {
    // All spectra of the series have one scale, so that they can be compared.
    const all = state.layer
      .highest(
        state.layer.plane(0, series, state.place),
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
    traces = [curve(...traceThrough(state.place, 0, 4 * cells[0]), { name: "positive" })];
  } else {
    layout.yaxis = axisLayout(axes[y], state.ranges[y]);
    shapes.push(cursorLine("y", axes[y], state.place[y]));
    traces = contourMap(source(), cut(), state.pair, state.ranges, cells, level(), limit());
  }
  if (contradictions.length && byId("contradict").checked)
    traces.push(changeMarks(contradictions.filter(isInPlane), axes, state.pair));
  const planeOf = series === undefined || isProjected() ? highestPlane : () => shownPoint(series);
  // The ring of an artefact explains a contour. Without one it would only crowd the plot.
  const isSeen = (peak) =>
    !peak.artefact || isFlat || peak === state.chosen || Math.abs(peak.heights[planeOf(peak)]) >= levelOf(layers[0]);
  return { traces: [...traces, peakMarks(peaks.filter(isInPlane).filter(isSeen), state.pair, planeOf)], layout };
}

// The large plot for a figure. It has no caption, so a title says what it shows, unless that is the whole result.
function mainFigure() {
  const { traces, layout } = mainPlot(FIGURE_CELLS);
  const text = [state.layer !== layers[0] && state.layer.name, planeText()].filter(Boolean).join(", ");
  return { traces, layout: text ? { ...layout, title: { text: asText(text), font: { size: 12 } } } : layout };
}

function drawTraces(place) {
  const [layer, { pair }] = [source(), state];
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

// The heights of the peak at the cursor in every plane of a series, or else those of the spectrum there.
function heightsPlot() {
  const { layer, place } = state;
  const runs = layer.runs(series, wholeRanges()[series], layer.shape[series]);
  const heights = layer.highest(layer.plane(series, undefined, place), runs, [{ start: 0, stop: 1 }]).flat();
  const cursor = { planes: runs.map((run) => run.shift - 1), heights };
  return seriesPlot(axes[series], shownPoint(series), peakAtCursor() ?? cursor);
}

function drawAll() {
  const show = (id, { traces, layout }, config) => draw(byId(id), traces, layout, config);
  drawTraces(state.place);
  return Promise.all([
    show("main", mainPlot(SCREEN_CELLS), { scrollZoom: true }),
    series !== undefined && show("heights", heightsPlot()),
    ...smallPairs.map(drawProjection),
  ]);
}

// Which plane is shown. A 2D spectrum has no words for that.
function planeText() {
  const along = (k) => `${axes[k].name} ${shiftText(axes[k], shownPoint(k))}${valueText(axes[k], shownPoint(k))}`;
  if (!isProjected()) return hidden().map(along).join(", ");
  const names = hidden().map((k) => (k === series ? "the planes" : axes[k].name));
  return `projection along ${names.join(" and ")}`;
}

function caption() {
  const percent = (height) => `${Number(((100 * height) / view.tallest).toPrecision(2))}\u00a0%`;
  const sentences = [[state.layer.name, planeText()].filter(Boolean).join(", ")];
  if (!isFlat)
    sentences.push(
      `Contours from ${heightText(level())} (${percent(level())} of the tallest peak) by factors of ${FACTOR}, negative in red`,
    );
  if (!isFlat && source().top <= level()) sentences.push("Nothing is that high");
  if (isProjected()) sentences.push("A click on a peak goes to its plane");
  if (limit()) sentences.push(`Green: the detection limit, ${percent(view.limit)}`);
  if (contradictions.length && byId("contradict").checked)
    sentences.push("Triangles: the data are higher (orange, up) or lower (violet, down) than the companion");
  const range = view.ranges.find(([start, stop]) => start - 0.5 <= state.place[0] && state.place[0] < stop - 0.5);
  if (state.pair[0] === 0 && view.ranges.length) sentences.push("Shaded ranges are not to be trusted");
  else if (range && !isProjected()) sentences.push(`The verdict on this plane is: ${range[2]}`);
  return `${sentences.join(". ")}.`;
}
