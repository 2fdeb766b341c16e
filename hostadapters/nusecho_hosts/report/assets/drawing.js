// What Plotly is told to draw: contours, axes, traces and shaded ranges.

const COLOURS = {
  positive: "#1f4e8c",
  negative: "#d1495b",
  limit: "#8fd6a8",
  cursor: "#6b7280",
  mark: "#111827",
  negativeMark: "#c1121f",
  fit: "#c98a00",
  higher: "#e07000",
  lower: "#9333ea",
  faint: "#b6bcc6",
};
const SHADES = { doubtful: "rgba(240, 170, 0, 0.18)", "too few samples": "rgba(200, 50, 40, 0.15)" };
const MARGIN = { l: 62, r: 6, t: 6, b: 44 };
// Each contour is this many times as high as the one before, and there are at most so many.
const FACTOR = 1.6;
const CONTOURS = 14;
// A small plot has only every third of them, since they would merge.
const COARSE = 3;

// Plotly reads some HTML in its texts, and the name of an axis comes from the user's files.
const asText = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
const shiftText = (axis, point) => `${shiftAt(axis, point).toFixed(axis.unit === "ppm" ? 3 : 0)} ${axis.unit}`.trim();
const heightText = (height) => height.toExponential(2);

// Plotly spaces contours evenly, so it is given the logarithm of the height over the first one.
function contours(grid, name, sign, level, count, colour, every = 1) {
  const rank = (value) => Math.log(Math.max((sign * value) / level, 0.3)) / Math.log(FACTOR);
  if (!grid.z.some((row) => row.some((value) => sign * value > level))) return [];
  return [
    {
      name,
      type: "contour",
      x: grid.x,
      y: grid.y,
      z: grid.z.map((row) => row.map(rank)),
      autocontour: false,
      contours: { coloring: "none", start: 0, end: count - 0.5, size: every },
      line: { color: colour, width: name === "limit" ? 1.8 : 0.8, smoothing: 0.6 },
      showscale: false,
      hoverinfo: "skip",
    },
  ];
}

// The contours of a cut through a layer, on no more cells than `most` along each axis.
function contourMap(layer, cut, [x, y], ranges, most, level, limit, every = 1) {
  const [columns, rows] = [layer.runs(x, ranges[x], most[0]), layer.runs(y, ranges[y], most[1])];
  const grid = {
    x: columns.map((run) => run.shift),
    y: rows.map((run) => run.shift),
    z: layer.highest(cut, columns, rows),
  };
  return [
    ...(limit ? [1, -1].flatMap((sign) => contours(grid, "limit", sign, limit, 1, COLOURS.limit)) : []),
    ...contours(grid, "positive", 1, level, CONTOURS, COLOURS.positive, every),
    ...contours(grid, "negative", -1, level, CONTOURS, COLOURS.negative, every),
  ];
}

// The first point of an axis has the highest shift, and lies at the left or at the bottom.
function axisLayout(axis, range, more = {}) {
  return {
    title: { text: asText(axis.unit ? `${axis.name} (${axis.unit})` : axis.name), standoff: 6 },
    type: "linear",
    range: range.map((point) => shiftAt(axis, point)),
    showgrid: false,
    zeroline: false,
    showline: true,
    mirror: true,
    ticks: "outside",
    ...more,
  };
}

function curve(x, y, more = {}) {
  return {
    type: "scatter",
    mode: "lines",
    x,
    y,
    line: { color: COLOURS.positive, width: 1 },
    hoverinfo: "skip",
    ...more,
  };
}

// A band from one shift to another across a whole plot, or a line if they are the same.
function across(letter, from, to, style) {
  const other = letter === "x" ? "y" : "x";
  return {
    type: from === to ? "line" : "rect",
    ...style,
    [`${letter}ref`]: letter,
    [`${letter}0`]: from,
    [`${letter}1`]: to,
    [`${other}ref`]: "paper",
    [`${other}0`]: 0,
    [`${other}1`]: 1,
  };
}

const cursorAt = (letter, value) =>
  across(letter, value, value, { name: "cursor", line: { color: COLOURS.cursor, width: 1, dash: "dot" } });
const cursorLine = (letter, axis, point) => cursorAt(letter, shiftAt(axis, point));

function shadedRanges(axis, ranges) {
  return ranges.map(([start, stop, verdict]) => {
    const style = { name: verdict, fillcolor: SHADES[verdict], line: { width: 0 }, layer: "below" };
    return across("x", shiftAt(axis, start - 0.5), shiftAt(axis, stop - 0.5), style);
  });
}

function draw(element, traces, layout, config = {}) {
  const size = { width: element.clientWidth, height: element.clientHeight };
  const usual = { ...size, margin: { ...MARGIN }, showlegend: false, font: { size: 12 }, hovermode: "closest" };
  const quiet = { displayModeBar: false, doubleClick: false, showTips: false };
  // Without any trace, no axes would be drawn.
  return Plotly.react(element, [curve([], []), ...traces], { ...usual, ...layout }, { ...quiet, ...config });
}

// The width and the height of a plot within its axes.
function innerSize({ clientWidth, clientHeight, layout: { margin } }) {
  return [clientWidth - margin.l - margin.r, clientHeight - margin.t - margin.b];
}

function shiftsPerPixel(element) {
  const { xaxis, yaxis } = element.layout;
  return [xaxis, yaxis].map(({ range }, k) => Math.abs(range[1] - range[0]) / innerSize(element)[k]);
}

// The shifts under the pointer, or null outside the axes.
function shiftsUnder(element, event) {
  const [box, { margin }, [width, height]] = [element.getBoundingClientRect(), element.layout, innerSize(element)];
  const shares = [(event.clientX - box.left - margin.l) / width, (box.bottom - margin.b - event.clientY) / height];
  if (shares.some((share) => share < 0 || share > 1)) return null;
  return [element.layout.xaxis.range, element.layout.yaxis.range].map(
    ([from, to], k) => from + shares[k] * (to - from),
  );
}

// Plotly takes over the mouse while a button is down, so a click is a press and a release at one place.
function onClick(element, action) {
  const isNear = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) < 4;
  let last = null;
  element.addEventListener("pointerdown", (press) => {
    const released = (release) => {
      const shifts = shiftsUnder(element, press);
      if (!shifts || !isNear(press, release)) return;
      action(shifts, last !== null && isNear(press, last) && press.timeStamp - last.timeStamp < 400);
      last = press;
    };
    window.addEventListener("pointerup", released, { once: true });
  });
}
