// Zooming, moving and pointing.

const whole = () => chart.axis.stop - chart.axis.start;
const narrowest = () => whole() / chart.length / 5;
let frame = 0, drag = null, wasDragged = false;

function redraw() {
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(draw);
}

function show(start, stop) {
  const span = Math.min(Math.max(stop - start, narrowest()), whole());
  const from = (start + stop - span) / 2;
  view.start = Math.min(Math.max(from, chart.axis.start), chart.axis.stop - span);
  view.stop = view.start + span;
  redraw();
}

const showAll = () => show(chart.axis.start, chart.axis.stop);
const pointedAt = (event) =>
  view.start + ((event.offsetX - LEFT) / plotWidth()) * (view.stop - view.start);

function zoom(factor, at = (view.start + view.stop) / 2) {
  const limited = Math.max(factor, narrowest() / (view.stop - view.start));
  show(at + (view.start - at) * limited, at + (view.stop - at) * limited);
}

function move(share) {
  const shift = share * (view.stop - view.start);
  show(view.start + shift, view.stop + shift);
}

function nearest(numbers, value) {
  const i = Math.min(search(numbers, value), numbers.length - 1);
  return i && value - numbers[i - 1] < numbers[i] - value ? i - 1 : i;
}

function valueText(line, x) {
  let at = nearest(line.x, x);
  // The NaN that breaks a line at a gap shares its time with the sample after it.
  if (line.rows[at + 1] === line.rows[at]) at++;
  const step = 10 * line.steps[Math.floor(at / book.block)], value = line.y[at];
  if (Number.isNaN(value)) return "missing";
  return `≈ ${numberText(Math.abs(value) < step / 10 ? 0 : value, step)}`;
}

function readOut(x) {
  const drawn = panels.filter((panel) => panel.data);
  if (!drawn.length) return;
  const { rows, x: times } = drawn[0].data, i = nearest(times, x), parts = [`position ${rows[i]}`];
  if (chart.axis.name !== "position") parts.push(timeText(times[i]));
  for (const { label, data, level, limits } of drawn) {
    const height = level ? levelAt(level, times[i]) : NaN, step = (limits[1] - limits[0]) / 1000;
    const words = Number.isNaN(height) ? "" : ` (level ${numberText(height, step)})`;
    parts.push(`${label} ${valueText(data, times[i])}${words}`);
  }
  document.getElementById("readout").textContent = parts.join("  ·  ");
}

canvas.addEventListener("wheel", (event) => {
  // With nothing left to zoom out of, the wheel scrolls the page.
  if (event.deltaY > 0 && view.stop - view.start >= whole() * 0.999999) return;
  event.preventDefault();
  const pixels = event.deltaMode ? 30 : 1;
  if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) move((event.deltaX * pixels) / plotWidth());
  else zoom(Math.exp((event.deltaY * pixels) / 300), pointedAt(event));
}, { passive: false });

canvas.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  drag = { x: pointedAt(event), pixel: event.offsetX, moves: event.shiftKey };
  wasDragged = false;
  readOut(drag.x);
  canvas.setPointerCapture(event.pointerId);
});

canvas.addEventListener("pointermove", (event) => {
  const x = pointedAt(event);
  readOut(x);
  wasDragged ||= drag !== null && Math.abs(event.offsetX - drag.pixel) > 4;
  if (drag?.moves) move((drag.x - x) / (view.stop - view.start));
  else if (drag && wasDragged) {
    view.selection = [Math.min(drag.x, x), Math.max(drag.x, x)];
    redraw();
  }
});

for (const end of ["pointerup", "pointercancel"]) {
  canvas.addEventListener(end, () => {
    if (view.selection && end === "pointerup") show(...view.selection);
    view.selection = drag = null;
    redraw();
  });
}

const KEYS = {
  "+": () => zoom(0.5),
  "=": () => zoom(0.5),
  "-": () => zoom(2),
  0: showAll,
  ArrowLeft: () => move(-0.2),
  ArrowRight: () => move(0.2),
};
addEventListener("keydown", (event) => {
  const isTaken = event.ctrlKey || event.metaKey || event.altKey
    || event.target.matches("[type=search], [type=radio]");
  if (chart && !isTaken) KEYS[event.key]?.();
});

canvas.addEventListener("dblclick", showAll);
document.getElementById("reset").addEventListener("click", showAll);
addEventListener("resize", redraw);
