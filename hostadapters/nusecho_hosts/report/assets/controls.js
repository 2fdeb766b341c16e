// The controls that change the state of the viewer, and its start.

function showControls() {
  byId("level").value = Math.log(level() / source().level);
  byId("percent").value = Number(((100 * level()) / view.tallest).toPrecision(3));
  for (const k of numbers) {
    byId(`step${k}`).parentElement.hidden = !hidden().includes(k);
    Object.assign(byId(`step${k}`), { max: state.layer.shape[k] - 1, value: state.layer.cellOf(k, state.place[k]) });
    const count = k === series ? ` of ${axes[k].size}` : ` (${Math.floor(shownPoint(k)) + 1} of ${axes[k].size})`;
    byId(`step${k}`).nextElementSibling.textContent =
      shiftText(axes[k], shownPoint(k)) + count + valueText(axes[k], shownPoint(k));
  }
  byId("caption").textContent = caption();
  // The sizes that the plots keep on paper.
  const [{ clientWidth }, aside] = [byId("plots"), document.querySelector("aside").clientWidth];
  byId("workspace").style.cssText = `--width: ${clientWidth}px; --zoom: ${PAPER / clientWidth};
    --top: ${byId("top").clientHeight}px; --height: ${byId("main").clientHeight}px;
    --aside: ${aside}px; --aside-zoom: ${PAPER / (aside || 1)}`;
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
    await drawAll();
    document.body.ariaBusy = String(isWaiting);
  });
}

// The cursor, moved to these shifts along these axes.
function placeAt(which, shifts) {
  return state.place.map((point, k) => {
    return which.includes(k) ? clamp(pointAt(axes[k], shifts[which.indexOf(k)]), 0, axes[k].size - 1) : point;
  });
}

// Show the plane through a place. If the place is outside the zoom, that moves to it.
function showPlane(place) {
  byId("project").checked = false;
  for (const k of state.pair) {
    const [low, high] = state.ranges[k];
    const isLost = place[k] !== state.place[k] && (place[k] < low || place[k] > high);
    if (isLost) state.ranges[k] = [place[k] - (high - low) / 2, place[k] + (high - low) / 2];
  }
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
  const [label, slider] = ["label", "input"].map((tag) => document.createElement(tag));
  label.append(
    axes[k].name,
    Object.assign(slider, { id: `step${k}`, type: "range", min: 0 }),
    document.createElement("output"),
  );
  slider.oninput = () => showPlane(state.place.with(k, state.layer.pointOf(k, slider.valueAsNumber)));
  byId("planes").append(label);
}

function connectSeries() {
  onClick(byId("heights"), ([value]) => showPlane(state.place.with(series, planeNearest(axes[series], value))));
  connectSaving(byId("save-heights"), heightsPlot, CURVE_FIGURE, `${view.name}-heights`);
}

function connectControls() {
  numbers.forEach(addPlaneControls);
  smallPairs.forEach(addProjection);
  if (series !== undefined) connectSeries();
  connectSaving(byId("save"), mainFigure, SPECTRUM_FIGURE, view.name);
  byId("planes").hidden = !hidden().length;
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
    change({ scale: ((event.target.valueAsNumber / 100) * view.tallest) / source().level || state.scale });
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
  let wasProjected = false;
  onClick(main, (shifts, isDouble) => {
    if (isDouble) {
      // The first of the two clicks may have left the projection.
      byId("project").checked = wasProjected;
      return change({ ranges: wholeRanges() });
    }
    wasProjected = isProjected();
    const behind = wasProjected && placeBehind(main, state.pair, shifts);
    return behind ? showPlane(behind) : change({ place: placeAt(state.pair, shifts) });
  });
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
