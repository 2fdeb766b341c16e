// The small plot of a series: heights against the planes' delays, counts or gradients, with the fitted curve.

// The points of which a fitted curve is drawn.
const CURVE_POINTS = 200;

const valuesOf = (axis) => axis.values?.all ?? Array.from({ length: axis.size }, (_, plane) => plane + 1);
const valueText = (axis, plane) =>
  axis.values ? `, ${axis.values.name} ${valuesOf(axis)[plane]} ${axis.values.unit}`.trimEnd() : "";

function planeNearest(axis, value) {
  const distances = valuesOf(axis).map((other) => Math.abs(other - value));
  return distances.indexOf(Math.min(...distances));
}

function fittedCurve(axis, { start, end, rate }) {
  const [low, high] = [Math.min(...valuesOf(axis)), Math.max(...valuesOf(axis))];
  const x = Array.from({ length: CURVE_POINTS + 1 }, (_, k) => low + ((high - low) * k) / CURVE_POINTS);
  const y = x.map((value) => end + (start - end) * Math.exp(-rate * value ** axis.values.power));
  return curve(x, y, { name: "fit", line: { color: COLOURS.fit, width: 1.5 } });
}

// `shown` is a peak, or else the heights at the cursor in some `planes`.
function seriesPlot(axis, plane, shown) {
  const values = valuesOf(axis);
  const planes = shown.planes ?? values.map((_, k) => k);
  // A list of delays may be in any order, and may repeat one.
  const order = planes.map((_, k) => k).sort((a, b) => values[planes[a]] - values[planes[b]]);
  const ordered = (cells) => order.map((k) => cells[k]);
  const errors = shown.deviations && { array: ordered(shown.deviations), thickness: 1, width: 2 };
  const heights = curve(
    ordered(planes).map((k) => values[k]),
    ordered(shown.heights),
    { mode: shown.fit ? "markers" : "lines+markers", ...(errors && { error_y: errors }) },
  );
  const { name, unit } = axis.values ?? axis;
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const room = 0.04 * (high - low) || 0.5;
  const xaxis = axisLayout({ name, unit, first: 0, spacing: 1 }, [low - room, high + room], { fixedrange: true });
  const yaxis = {
    title: { text: shown.title ? "height" : "height at the cursor" },
    rangemode: "tozero",
    tickformat: ".1~e",
    nticks: 5,
    showline: true,
    mirror: true,
    fixedrange: true,
  };
  const words = [shown.title, shown.fit?.text].filter(Boolean).map(asText).join("<br>");
  const corner = shown.fit && shown.fit.start < shown.fit.end ? 0.03 : 1;
  const note = { text: words, x: 1, y: corner, xref: "paper", yref: "paper", align: "right", showarrow: false };
  const layout = { xaxis, yaxis, shapes: [cursorAt("x", values[plane])], annotations: words ? [note] : [] };
  return { traces: [...(shown.fit ? [fittedCurve(axis, shown.fit)] : []), heights], layout };
}
