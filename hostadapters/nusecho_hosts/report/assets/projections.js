// The small projections of a 3D or 4D, one for each pair of axes, and the way from a projection to a plane.

const MAP_MARGIN = { l: 42, r: 4, t: 4, b: 32 };
// A click finds the highest point within so many pixels, which is about as well as one can aim.
const AIM = 6;

// The place in the spectrum of the highest point of a projection near a click, or null if no contour is that near.
function placeBehind(element, pair, shifts) {
  const projection = state.layer.projection(pair);
  const near = pair.map((k, j) => {
    const reach = AIM * shiftsPerPixel(element)[j];
    return [-reach, reach].map((offset) => pointAt(axes[k], shifts[j] + offset)).sort((a, b) => a - b);
  });
  const whole = wholeRanges();
  const top = projection.highestIn(whole.with(pair[0], near[0]).with(pair[1], near[1]));
  if (Math.abs(top.height) < levelOf(projection)) return null;
  return state.layer.highestIn(whole.map((all, k) => (pair.includes(k) ? [top.place[k], top.place[k]] : all))).place;
}

function drawProjection(pair) {
  const [element, projection, ranges] = [byId(`projection${pair.join("")}`), state.layer.projection(pair), wholeRanges()];
  const [xaxis, yaxis] = pair.map((k) => {
    const title = { text: asText(axes[k].name), standoff: 2, font: { size: 11 } };
    return axisLayout(axes[k], ranges[k], { title, fixedrange: true, nticks: 5, ticklen: 3, tickangle: 0 });
  });
  const shapes = pair.map((k, j) => cursorLine("xy"[j], axes[k], state.place[k]));
  // Contours take long, so a step to another plane only moves the lines.
  const size = [element.clientWidth, element.clientHeight];
  const drawn = `${projection.name} ${levelOf(projection)} ${size} ${byId("marks").checked}`;
  if (element.dataset.drawn !== drawn) {
    element.dataset.drawn = drawn;
    const [cut, cells] = [projection.plane(...pair, state.place), size.map((pixels) => Math.ceil(pixels / 2) || 1)];
    const first = levelOf(layers[0].projection(pair));
    const hasContours = (peak) => !peak.artefact && Math.abs(peak.heights[highestPlane(peak)]) >= first;
    const marks = peakMarks(byId("marks").checked ? peaks.filter(hasContours) : [], pair, highestPlane);
    element.traces = [
      ...contourMap(projection, cut, pair, ranges, cells, levelOf(projection), null, COARSE),
      // Crosses and names would cover so small a plot.
      { ...marks, mode: "markers", marker: { color: marks.marker.color, size: 2 }, hoverinfo: "skip" },
    ];
  }
  return draw(element, element.traces, { xaxis, yaxis, shapes, margin: { ...MAP_MARGIN }, font: { size: 10 } });
}

function addProjection(pair) {
  const element = Object.assign(document.createElement("div"), { id: `projection${pair.join("")}` });
  onClick(element, (shifts) => showPlane(placeBehind(element, pair, shifts) ?? placeAt(pair, shifts)));
  byId("projections").append(element);
}
