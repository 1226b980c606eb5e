// Unpacks what packing.py packed, as it is needed: each line gets its rows, x and y.

const book = JSON.parse(document.getElementById("data").textContent);
let chart = book.charts[0], panels = []; // what is shown

async function unpack(blob, Kind) {
  const text = atob(book.blobs[blob]);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = Kind.BYTES_PER_ELEMENT, count = planes.length / size;
  const bytes = new Uint8Array(planes.length);
  for (let byte = 0; byte < size; byte++) {
    for (let i = 0; i < count; i++) bytes[i * size + byte] = planes[byte * count + i];
  }
  return new Kind(bytes.buffer);
}

async function summed(blob, start, unit) {
  const numbers = await unpack(blob, Float64Array);
  for (let i = 0, sum = 0; i < numbers.length; i++) {
    sum += numbers[i];
    numbers[i] = start + sum * unit;
  }
  return numbers;
}

async function restoreLine(line, { start, tick }) {
  line.rows = await summed(line.rowSteps, 0, 1);
  line.x = await summed(line.tickSteps, start, tick);
  const codes = await unpack(line.codes, line.bytes === 1 ? Uint8Array : Uint16Array);
  const ranges = await unpack(line.ranges, Float64Array), missing = 256 ** line.bytes - 1;
  line.steps = Float64Array.from({ length: ranges.length / 2 },
    (_, block) => (ranges[2 * block + 1] - ranges[2 * block]) / (missing - 1));
  line.y = new Float64Array(codes.length);
  for (let i = 0; i < codes.length; i++) {
    const block = Math.floor(i / book.block);
    line.y[i] = codes[i] === missing ? NaN : ranges[2 * block] + codes[i] * line.steps[block];
  }
}

function restore(owner, panel) {
  const lines = [panel.data, panel.level, panel.background, panel.adjusted].filter(Boolean);
  return (panel.restored ??= Promise.all(lines.map((line) => restoreLine(line, owner.axis))));
}

// The first index whose number is at least the value.
function search(numbers, value) {
  let low = 0, high = numbers.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (numbers[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}
