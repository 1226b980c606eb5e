// Unpacks what page.py packed: each panel gets its rows, x and y.

const chart = JSON.parse(document.getElementById("data").textContent);

async function unpack(blob, Kind) {
  const text = atob(chart.blobs[blob]);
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

async function restoreValues(panel) {
  const codes = await unpack(panel.codes, chart.codeBytes === 1 ? Uint8Array : Uint16Array);
  const lows = await unpack(panel.lows, Float64Array);
  const highs = await unpack(panel.highs, Float64Array);
  const missing = 256 ** chart.codeBytes - 1;
  panel.steps = highs.map((high, block) => (high - lows[block]) / (missing - 1));
  panel.y = new Float64Array(codes.length);
  for (let i = 0; i < codes.length; i++) {
    const block = Math.floor(i / chart.block);
    panel.y[i] = codes[i] === missing ? NaN : lows[block] + codes[i] * panel.steps[block];
  }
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

const sharedRows = {}, sharedTimes = {};
for (const panel of chart.panels) {
  const { start, tick } = chart.axis;
  panel.rows = sharedRows[panel.rowSteps] ??= await summed(panel.rowSteps, 0, 1);
  panel.x = sharedTimes[panel.tickSteps] ??= await summed(panel.tickSteps, start, tick);
  await restoreValues(panel);
}
