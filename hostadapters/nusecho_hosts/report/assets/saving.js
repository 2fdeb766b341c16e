// Saving a plot as a figure: SVG with its contours as curves, or PNG at the resolution of print.

// The pixels of a figure, at 96 to an inch. A spectrum is 169 mm wide and a curve 85 mm: two columns of a journal, and one.
const SPECTRUM_FIGURE = { width: 640, height: 480 };
const CURVE_FIGURE = { width: 320, height: 240 };
const SCREEN_DPI = 96;
// What journals ask of a figure that has both lines and colour.
const PRINT_DPI = 600;
// The most cells along each axis of a figure. One is then 0.1 mm wide, about as wide as a contour's line.
const FIGURE_CELLS = [1600, 1200];
// Print can show finer lines than a screen. This makes a contour a third of a point wide, which journals still take.
const FINER = 0.55;
// The most steps between the labels of an axis, which leaves room for four digits in each.
const MOST_STEPS = 10;

// Ticks whose shifts all have the same decimals. Plotly by itself writes 8.2, 8, 7.8.
function evenTicks({ title, range }) {
  if (!title?.text.endsWith("(ppm)")) return {};
  const least = Math.abs(range[1] - range[0]) / MOST_STEPS;
  const decade = Math.floor(Math.log10(least));
  const factor = [1, 2, 5, 10].find((one) => one * 10 ** decade >= least);
  return { tick0: 0, dtick: factor * 10 ** decade, tickformat: `.${Math.max(0, -decade - (factor === 10))}f` };
}

// An axis for print: black, and with the mass number of its nucleus raised.
function printedAxis(axis) {
  const title = axis.title && { ...axis.title, text: axis.title.text.replace(/^(\d+)(?=[A-Z])/, "<sup>$1</sup>") };
  const frame = { showline: true, mirror: true, ticks: "outside", linecolor: "black", tickcolor: "black" };
  return { ...axis, ...evenTicks(axis), title, ...frame };
}

async function saveFigure({ traces, layout }, size, format, name) {
  const printed = {
    margin: { ...MARGIN, r: 14, b: 50, t: layout.title ? 26 : 10 },
    ...layout,
    xaxis: printedAxis(layout.xaxis),
    yaxis: printedAxis(layout.yaxis),
    shapes: layout.shapes.filter((shape) => shape.name !== "cursor"),
    font: { family: "Arial, Helvetica, sans-serif", size: size === CURVE_FIGURE ? 10 : 12, color: "black" },
    showlegend: false,
  };
  const scale = format === "png" ? PRINT_DPI / SCREEN_DPI : 1;
  const finer = (trace) =>
    trace.type === "contour" ? { ...trace, line: { ...trace.line, width: FINER * trace.line.width } } : trace;
  const figure = { data: [curve([], []), ...traces.map(finer)], layout: printed };
  const image = await Plotly.toImage(figure, { ...size, format, scale, imageDataOnly: true });
  const file =
    format === "png"
      ? new Blob(withResolution(bytesOf(image)), { type: "image/png" })
      : new Blob([image], { type: "image/svg+xml" });
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: `${name}.${format}` });
  link.click();
}

// The parts of a PNG with a chunk that states its resolution. Without one, a word processor takes it to be a metre wide.
function withResolution(png) {
  const afterHeader = 33;
  const chunk = new DataView(new ArrayBuffer(21));
  const bytes = new Uint8Array(chunk.buffer);
  chunk.setUint32(0, 9);
  bytes.set(new TextEncoder().encode("pHYs"), 4);
  for (const at of [8, 12]) chunk.setUint32(at, Math.round(PRINT_DPI / 0.0254));
  chunk.setUint8(16, 1); // the unit is the metre
  chunk.setUint32(17, crc32(bytes.subarray(4, 17)));
  return [png.subarray(0, afterHeader), bytes, png.subarray(afterHeader)];
}

function crc32(bytes) {
  let sum = ~0;
  for (const byte of bytes) {
    sum ^= byte;
    for (let bit = 0; bit < 8; bit++) sum = (sum >>> 1) ^ (sum & 1 ? 0xedb88320 : 0);
  }
  return ~sum >>> 0;
}

// Each button in `element` saves what `plot` returns, in the format that is its value.
function connectSaving(element, plot, size, name) {
  for (const button of element.querySelectorAll("button")) {
    button.onclick = async () => {
      button.disabled = true;
      try {
        // A crowded spectrum takes seconds, so the button is first given the time to show that it was pressed.
        await new Promise((resolve) => setTimeout(resolve, 30));
        await saveFigure(plot(), size, button.value, name);
      } catch (error) {
        alert(`The figure could not be saved: ${error.message}. Zoom in, or raise the first contour.`);
      } finally {
        button.disabled = false;
      }
    };
  }
}
