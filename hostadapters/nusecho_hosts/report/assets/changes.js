// The places at which the data contradict the companion. A triangle points up where they are higher, else down.

function changeMarks(shown, axes, pair) {
  const [x, y] = pair.map((k) => shown.map((one) => shiftAt(axes[k], one.points[k])));
  const text = (one) =>
    [
      `${one.kind} than the companion`,
      ...one.points.map((point, k) => `${asText(axes[k].name)} ${shiftText(axes[k], point)}`),
      `height ${heightText(one.height)}`,
      `companion ${heightText(one.companion)}`,
    ].join("<br>");
  return {
    name: "changes",
    type: "scatter",
    mode: "markers",
    x,
    y,
    hovertext: shown.map(text),
    hoverinfo: "text",
    hoverlabel: { bgcolor: "white" },
    marker: {
      symbol: shown.map((one) => (one.kind === "higher" ? "triangle-up-open" : "triangle-down-open")),
      size: 13,
      color: shown.map((one) => COLOURS[one.kind]),
      line: { width: 2 },
    },
  };
}
