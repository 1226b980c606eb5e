
// A ranked list to choose from, with a small plot of each choice without its seasons.

const FEW_CHOICES = 8; // more get a search box

async function drawSmall(small, { chart: owner, panel, marks }) {
  await restore(owner, panel);
  const width = (small.width = small.clientWidth * devicePixelRatio);
  const height = (small.height = small.clientHeight * devicePixelRatio);
  const ink = small.getContext("2d"), { start, stop } = owner.axis;
  const [low, high] = panel.smallLimits ?? panel.limits;
  const across = (x) => (width * (x - start)) / (stop - start);
  const down = (y) => height * (high > low ? 0.95 - (0.9 * (y - low)) / (high - low) : 0.5);
  ink.fillStyle = DATA;
  for (const column of columnsOf(panel.adjusted ?? panel.data, start, stop, width)) {
    ink.fillRect(column.pixel, down(column.high), 1, down(column.low) - down(column.high) + 1);
  }
  if (panel.level) drawLevel(ink, panel.level, across, down, 1.5 * devicePixelRatio);
  ink.fillStyle = CHANGE;
  for (const mark of marks) ink.fillRect(across(mark.x), 0, devicePixelRatio, height);
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function caption(marks) {
  if (!marks.length) return chart.curve.threshold === null ? "" : "no change";
  const strongest = marks.reduce((a, b) => (b.evidence > a.evidence ? b : a));
  return marks.length > 1 ? `${marks.length} changes` : `at ${strongest.label}`;
}

// Without case and accents, so that "zurich" finds "Zürich".
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

class Picker {
  // `type` is "radio" or "checkbox". `onPick` gets a choice, and whether it is now chosen.
  constructor(id, type, onPick) {
    const section = document.getElementById(id);
    const [query, status, list] = ["input", "p", ".choices"].map((s) => section.querySelector(s));
    Object.assign(this, { section, query, status, list, type, onPick, rows: [] });
    query.addEventListener("input", () => this.filter());
    section.addEventListener("keydown", (event) => this.steer(event));
  }

  // A choice has a name, a chart, the panel that stands for it, and marks.
  offer(choices) {
    this.watcher?.disconnect();
    // Of a thousand choices, only those that are scrolled to are unpacked and drawn.
    this.watcher = new IntersectionObserver((entries) => {
      for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
        this.watcher.unobserve(target);
        drawSmall(target.lastChild, target.choice);
      }
    });
    this.rows = choices.map((choice) => {
      const input = element("input", { type: this.type, name: this.section.id, tabIndex: -1 });
      input.addEventListener("change", () => this.onPick(choice, input.checked));
      const row = element("label", { className: "choice", title: choice.name, choice, input },
        input,
        element("span", {}, choice.name),
        element("small", { className: "quiet" }, caption(choice.marks)),
        element("canvas", { width: 0, height: 0, ariaHidden: "true" }));
      this.watcher.observe(row);
      return row;
    });
    this.list.replaceChildren(...this.rows);
    this.section.hidden = choices.length < 2;
    this.query.hidden = this.status.hidden = choices.length <= FEW_CHOICES;
    this.query.value = "";
    this.filter();
  }

  filter() {
    const words = plain(this.query.value).split(/\s+/);
    for (const row of this.rows) {
      row.hidden = !words.every((word) => plain(row.choice.name).includes(word));
    }
    this.found = this.rows.filter((row) => !row.hidden);
    const count = this.found.length.toLocaleString("en");
    const isRanked = this.found.some((row) => row.choice.marks.length);
    this.status.textContent = this.query.value ? `${count} found`
      : `${count} in all${isRanked ? ", the strongest change first" : ""}`;
    this.enterAt(this.found.find((row) => row.input.checked) ?? this.found[0]);
  }

  check(isChosen) {
    for (const row of this.rows) row.input.checked = isChosen(row.choice);
    this.enterAt(this.found.find((row) => row.input.checked) ?? this.found[0]);
  }

  // The list is one stop for the Tab key, however long it is.
  enterAt(entry) {
    for (const row of this.rows) row.input.tabIndex = row === entry ? 0 : -1;
  }

  steer(event) {
    const at = this.found.findIndex((row) => row.input === event.target);
    const to = { ArrowDown: at + 1, ArrowUp: at - 1, Enter: Math.max(at, 0) }[event.key];
    const row = this.found[to];
    if (to !== undefined) event.preventDefault();
    if (!row) return;
    this.enterAt(row);
    row.input.focus();
    if (this.type === "radio" || event.key === "Enter") row.input.click();
  }
}
