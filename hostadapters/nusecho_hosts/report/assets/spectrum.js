// The spectra of the page, and cuts through them. A place on an axis is in points of the whole spectrum.

function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return bytes;
}

async function inflated(base64) {
  const stream = new Blob([bytesOf(base64)]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const shiftAt = (axis, point) => axis.first + point * axis.spacing;
const pointAt = (axis, shift) => (shift - axis.first) / axis.spacing;

// One of the spectra, as layers.py packed it. A code is twice the rank of a size, and odd for a negative value.
class Layer {
  static async unpacked(packed, axes) {
    const bytes = await inflated(packed.data);
    const codes = new Uint16Array(bytes.length / 2);
    for (let k = 0; k < codes.length; k++) codes[k] = bytes[k] | (bytes[codes.length + k] << 8);
    const values = Float32Array.from({ length: 2 ** 14 }, (_, code) => {
      return ((code & 1 ? -1 : 1) * packed.unit * Math.sinh((code >> 1) * packed.step)) / packed.step;
    });
    const projections = await Promise.all(packed.projections.map((one) => Layer.unpacked(one, axes)));
    return Object.assign(new Layer(), packed, { data: null, codes, values, axes, projections });
  }

  // A cell holds several points if the layer was thinned. In a series it is the first of them.
  pointOf(k, cell) {
    return cell * this.steps[k] + (this.axes[k].series ? 0 : (this.steps[k] - 1) / 2);
  }

  cellOf(k, point) {
    return clamp(Math.round((point - this.pointOf(k, 0)) / this.steps[k]), 0, this.shape[k] - 1);
  }

  // The offset of a place, with the axes that are `free` at their start.
  offset(place, free) {
    return this.strides.reduce((sum, stride, k) => sum + (free.includes(k) ? 0 : stride * this.cellOf(k, place[k])), 0);
  }

  // A cut gives the code at cells (i, j) of the axes x and y.
  plane(x, y, place) {
    const [codes, start, across, down] = [this.codes, this.offset(place, [x, y]), this.strides[x], this.strides[y]];
    return (i, j) => codes[start + i * across + j * (down ?? 0)];
  }

  // The projection on a pair of axes. It is a layer with a single cell along each of the others.
  projection([x, y]) {
    return this.projections.find(({ pair }) => pair[0] === x && pair[1] === y);
  }

  // The value of the largest size within a range of points along each axis, and its place.
  highestIn(ranges) {
    let best = null;
    const search = (k, at) => {
      if (k === ranges.length) {
        if (best === null || this.codes[at] > this.codes[best]) best = at;
        return;
      }
      const [first, last] = ranges[k].map((point) => this.cellOf(k, point));
      for (let cell = first; cell <= last; cell++) search(k + 1, at + cell * this.strides[k]);
    };
    search(0, 0);
    const place = this.strides.map((stride, k) => this.pointOf(k, Math.floor(best / stride) % this.shape[k]));
    return { height: this.values[this.codes[best]], place };
  }

  // The cells that cover a range of points, in at most `most` runs: the start and the stop of each, and its shift.
  runs(k, [low, high], most) {
    const [first, last] = [Math.max(this.cellOf(k, low) - 1, 0), Math.min(this.cellOf(k, high) + 2, this.shape[k])];
    const length = Math.ceil((last - first) / most);
    const runs = [];
    for (let start = first - (first % length); start < last; start += length) {
      const stop = Math.min(start + length, this.shape[k]);
      runs.push({ start, stop, shift: shiftAt(this.axes[k], this.pointOf(k, (start + stop - 1) / 2)) });
    }
    return runs;
  }

  // The highest value of a cut in each pair of runs, so that no peak is lost on a coarse screen.
  highest(cut, columns, rows) {
    return rows.map((row) =>
      columns.map((column) => {
        let code = 0;
        for (let i = column.start; i < column.stop; i++) {
          for (let j = row.start; j < row.stop; j++) code = Math.max(code, cut(i, j));
        }
        return this.values[code];
      }),
    );
  }
}
