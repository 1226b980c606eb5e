// Draws the part of the chart that is in view.

const { INK, DATA, CURVE, LEVEL, ADJUSTED, BACKGROUND, CHANGE } = book.colors;
const GRID = "#e8ecf0";
const TOP = 20, BOTTOM = 54, HEADING = 22;
let LEFT = 84, RIGHT = 36; // less on a narrow screen
const FEW_SAMPLES = 200; // so few in view get a dot each, and their outliers in full

const canvas = document.getElementById("plot"), pen = canvas.getContext("2d");
const view = { start: 0, stop: 1 };
const plotWidth = () => canvas.clientWidth - LEFT - RIGHT;
const toPixel = (x) => LEFT + (plotWidth() * (x - view.start)) / (view.stop - view.start);

function write(text, x, y, align = "center", color = INK) {
  Object.assign(pen, { textAlign: align, fillStyle: color });
  text.split("\n").forEach((line, i) => pen.fillText(line, x, y + 14 * i));
}

function fill(color, x, y, width, height) {
  pen.fillStyle = color;
  pen.fillRect(x, y, width, height);
}

// The samples from start to stop, as the first, least, greatest and last of each column of pixels.
function columnsOf({ x, y }, start, stop, pixels) {
  const first = Math.max(search(x, start) - 1, 0), last = Math.min(search(x, stop), x.length - 1);
  const scale = pixels / (stop - start), columns = [];
  let column = null, isBroken = true;
  for (let i = first; i <= last; i++) {
    const value = y[i], pixel = Math.floor((x[i] - start) * scale);
    if (Number.isNaN(value)) {
      isBroken = true;
      continue;
    }
    if (column?.pixel !== pixel) {
      columns.push((column = { pixel, x: x[i], first: value, low: value, high: value, isBroken }));
    }
    if (value < column.low) column.low = value;
    if (value > column.high) column.high = value;
    column.last = value;
    isBroken = false;
  }
  return columns;
}

const inView = (line) =>
  line ? columnsOf(line, view.start, view.stop, plotWidth() * devicePixelRatio) : [];

// The level at a time, or NaN between segments.
function levelAt({ x, y }, time) {
  const i = search(x, time);
  if (x[i] === time) return y[i];
  return y[i - 1] + ((y[i] - y[i - 1]) * (time - x[i - 1])) / (x[i] - x[i - 1]);
}

// A function from values to shares of the panel's height, and the ticks.
function scaleOf(panel, columns, marks, height) {
  let low = Math.min(...columns.map((column) => column.low));
  let high = Math.max(...columns.map((column) => column.high));
  if (panel.threshold !== null) {
    const top = 1.6 * marks.reduce((most, mark) => Math.max(most, mark.evidence),
      Math.max(high, 2 * panel.threshold));
    const ticks = [0, 3, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7].filter((tick) => tick <= top);
    const share = (value) => Math.asinh(value / 2) / Math.asinh(top / 2);
    return [share, ticks.map((tick) => [tick, String(tick)])];
  }
  if (!columns.length) return [() => 0, []];
  if (columns.length > FEW_SAMPLES) {
    [low, high] = [Math.max(low, panel.limits[0]), Math.min(high, panel.limits[1])];
  }
  if (panel.level) {
    // Near a change, the levels may lie beyond the few samples in view.
    const { x, y } = panel.level, ends = [view.start, view.stop];
    const levels = y.subarray(search(x, view.start), search(x, view.stop));
    for (const level of [...ends.map((end) => levelAt(panel.level, end)), ...levels]) {
      if (level < low) low = level;
      if (level > high) high = level;
    }
  }
  if (panel.needsLogs && low > 0 && high > 10 * low) {
    const [bottom, top] = [Math.log10(low / 1.2), Math.log10(high * 1.2)];
    const powers = multiples(bottom, top, Math.ceil((top - bottom) / (height / 20)));
    const ticks = powers.map((power) => [10 ** power, numberText(10 ** power, 10 ** power)]);
    return [(value) => (Math.log10(Math.max(value, low / 10)) - bottom) / (top - bottom), ticks];
  }
  const margin = high > low ? (high - low) / 20 : Math.abs(low) / 20 || 1;
  [low, high] = [low - margin, high + margin];
  return [(value) => (value - low) / (high - low), numberTicks(low, high, height / 26)];
}

function drawLine(columns, toHeight, color, lineWidth, hasDots) {
  Object.assign(pen, { strokeStyle: color, lineWidth, lineJoin: "bevel" });
  pen.beginPath();
  columns.forEach((column, i) => {
    const x = toPixel(column.x), [low, high] = [column.low, column.high].map(toHeight);
    pen[column.isBroken ? "moveTo" : "lineTo"](x, toHeight(column.first));
    pen.moveTo(x, toHeight(column.last));
    if (low > high) fill(color, x - 0.6 * lineWidth, high, 1.2 * lineWidth, low - high);
    const isAlone = column.isBroken && (columns[i + 1]?.isBroken ?? true);
    if (isAlone || (columns.length <= FEW_SAMPLES && hasDots)) {
      fill(color, x - 1.5, high - 1.5, 3, 3);
    }
  });
  pen.stroke();
}

function drawLevel(ink, { x, y }, across, down, lineWidth) {
  Object.assign(ink, { strokeStyle: LEVEL, lineWidth });
  ink.beginPath();
  y.forEach((value, i) => {
    if (Number.isNaN(value)) return;
    ink[i && !Number.isNaN(y[i - 1]) ? "lineTo" : "moveTo"](across(x[i]), down(value));
  });
  ink.stroke();
}

function drawPanel(panel, top, height, marks, timeTicks) {
  const columns = inView(panel.data), [share, ticks] = scaleOf(panel, columns, marks, height);
  const toHeight = (value) => top + height * (1 - share(value));
  const isCurve = panel === chart.curve;
  const label = panel.data ? panel.label : `${panel.label} (of the changes only)`;
  write(label, LEFT, top - 9, "left", isCurve ? CURVE : INK);
  for (const [value, label] of ticks) {
    fill(GRID, LEFT, toHeight(value), plotWidth(), 1);
    Object.assign(pen, { textAlign: "right", fillStyle: INK });
    pen.fillText(label, LEFT - 6, toHeight(value), LEFT - 8);
  }
  for (const [x] of timeTicks) fill(GRID, toPixel(x), top, 1, height);
  pen.save();
  pen.beginPath();
  pen.rect(LEFT, top, plotWidth(), height + 1);
  pen.clip();
  const [background, adjusted] = [panel.background, panel.adjusted].map(inView);
  if (panel.isCloseFit) drawLine(background, toHeight, BACKGROUND, 3);
  else drawLine(adjusted, toHeight, ADJUSTED, 1);
  drawLine(columns, toHeight, isCurve ? CURVE : panel.level ? DATA : INK, 1, !isCurve);
  if (panel.isCloseFit) drawLine(adjusted, toHeight, ADJUSTED, 1);
  else drawLine(background, toHeight, BACKGROUND, 1.5);
  if (panel.level) drawLevel(pen, panel.level, toPixel, toHeight, 2);
  for (const column of columns) {
    if (share(column.high) > 1) write("▲", toPixel(column.x), top + 5);
    if (share(column.low) < 0) write("▼", toPixel(column.x), top + height - 4);
  }
  for (const mark of marks) {
    const [first, last] = mark.interval.map(toPixel), x = toPixel(mark.x);
    const isOwn = isCurve || mark.panels.includes(panel.number);
    if (isOwn) fill(CHANGE + "2e", first, top, last - first, height);
    fill(CHANGE + (!isOwn ? "38" : marks.length > 40 ? "60" : ""), x - 0.5, top, 1, height);
    if (panel.threshold !== null) {
      write(mark.isOffScale ? "▲" : "●", x, toHeight(mark.evidence), "center", CHANGE);
    }
  }
  if (panel.threshold !== null) {
    const y = toHeight(panel.threshold), level = Number((10 ** -panel.threshold).toPrecision(3));
    for (let x = 0; x < plotWidth(); x += 5) fill(INK, LEFT + x, y, 2, 1);
    write(`p = ${level}`, LEFT + plotWidth() - 2, y - 8, "right");
  }
  pen.restore();
}

// The times of the strongest changes, where there is room.
function labelMarks(marks) {
  const taken = [];
  for (const mark of marks.toSorted((a, b) => b.evidence - a.evidence).slice(0, 200)) {
    if (mark.x < view.start || mark.x > view.stop) continue;
    const half = pen.measureText(mark.label).width / 2 + 6;
    const x = Math.min(Math.max(toPixel(mark.x), half), canvas.clientWidth - half);
    if (taken.every(([at, reach]) => Math.abs(x - at) > half + reach)) {
      taken.push([x, half]);
      write(mark.label, x, TOP / 2, "center", CHANGE);
    }
  }
}

function draw() {
  if (!panels.length) return;
  [LEFT, RIGHT] = canvas.clientWidth < 600 ? [46, 20] : [84, 36];
  const count = panels.length, channelHeight = [280, 180, 130][count - 2] ?? 90;
  const heights = [...Array(count - 1).fill(channelHeight), 120];
  const total = heights.reduce((sum, height) => sum + height + HEADING, TOP + BOTTOM);
  canvas.style.height = `${total}px`;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = total * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle" });

  const marks = chart.marks.filter(({ interval: [a, b] }) => b >= view.start && a <= view.stop);
  const ticksOf = chart.offsets ? dateTicks : numberTicks;
  const ticks = ticksOf(view.start, view.stop, Math.max(plotWidth() / 100, 2));
  let top = TOP;
  panels.forEach((panel, i) => {
    drawPanel(panel, top + HEADING, heights[i], marks, ticks);
    top += HEADING + heights[i];
  });
  labelMarks(marks);
  for (const [x, label] of ticks) write(label, toPixel(x), top + 12);
  write(chart.axis.name, LEFT + plotWidth() / 2, total - 9);
  if (view.selection) {
    const [from, to] = view.selection.map(toPixel);
    fill(CURVE + "30", from, TOP, to - from, top - TOP);
  }
}
