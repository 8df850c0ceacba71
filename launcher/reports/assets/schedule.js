/** Nodes from left to right, as on the map unless they move, and the slots of the period from top to bottom. */
class ScheduleView {
  static LEFT = 70;
  static WIDTH = 1110;
  static TOP = 56;
  static HEIGHT = 190;
  static MOST_ROWS = 128;

  constructor(svg, caption, recording, most) {
    const { names, points } = recording;
    const { LEFT, WIDTH, TOP, HEIGHT } = ScheduleView;
    const moves = recording.moving?.placed;
    const order = [...names.keys()].sort((a, b) => (moves ? a - b : points[a][0] - points[b][0]));
    this.caption = caption;
    this.most = most;
    this.step = WIDTH / names.length;
    this.lefts = new Map(order.map((node, column) => [node, +(LEFT + column * this.step).toFixed(2)]));
    svg.setAttribute("viewBox", `0 0 ${LEFT + WIDTH + 4} ${TOP + HEIGHT + 40}`);
    draw(svg, "rect", { x: LEFT, y: TOP, width: WIDTH, height: HEIGHT, fill: "#f3f6f9" });
    draw(svg, "text", { x: LEFT - 6, y: TOP - 20, "text-anchor": "end" }, "queue");
    const longest = Math.min(10, names.reduce((length, name) => Math.max(length, name.length), 1));
    const every = Math.ceil((8 * longest + 6) / this.step);
    order.forEach((node, column) => {
      const place = { x: this.lefts.get(node) + this.step / 2, y: TOP + HEIGHT + 15, "text-anchor": "middle" };
      if (column % every === 0) draw(svg, "text", place, shortened(names[node], 10));
    });
    const named = every > 1 ? ` (one in ${every} is named)` : "";
    const title = `Node${moves ? "" : ", from left to right on the map"}${named}`;
    draw(svg, "text", { x: LEFT + WIDTH / 2, y: TOP + HEIGHT + 34, "text-anchor": "middle" }, title);
    this.marks = draw(svg, "g");
  }

  show(state) {
    const { LEFT, TOP, HEIGHT, MOST_ROWS } = ScheduleView;
    const { slots } = state.recording;
    const period = state.period();
    const start = state.firstSlot % period;
    // A long period is shown from the frame's first slot on. A short one stands still, and the frame moves through it.
    const fits = period <= Math.max(MOST_ROWS, slots);
    const [first, rows] = fits ? [0, period] : [start, Math.max(MOST_ROWS, slots)];
    const inFrame = (row) => (fits ? (row - start + period) % period : row);
    const height = HEIGHT / rows;
    const width = Math.max(1, this.step - Math.min(2, this.step / 8));
    const box = (node, y, tall) => `M${this.lefts.get(node)} ${y.toFixed(2)}h${width}v${tall}h${-width}z`;
    const [cells, bars] = [new Paths(), new Paths()];
    this.marks.replaceChildren();
    for (let row = 0; row < rows; row++) {
      const y = TOP + row * height;
      if (rows > slots && inFrame(row) < slots) {
        draw(this.marks, "rect", { x: LEFT, y, width: ScheduleView.WIDTH, height, fill: "#fdf0c8" });
      }
      if (row % Math.ceil(14 / height) === 0) {
        const place = { x: LEFT - 6, y: y + height / 2 + 4, "text-anchor": "end" };
        draw(this.marks, "text", place, `slot ${(first + row) % period}`);
      }
    }
    const absent = [...this.lefts.keys()].filter((node) => state.isAbsent(node));
    draw(this.marks, "path", { class: "absent", d: absent.map((node) => box(node, TOP, HEIGHT)).join("") });
    const owned = new Map([...state.schedules.keys()].map((node) => [node, state.owned(node, first, rows)]));
    for (const [node, own] of owned) {
      for (const row of own) {
        const colour = inFrame(row) < slots ? SLOT_COLOURS[inFrame(row) % SLOT_COLOURS.length] : "#8d97a3";
        cells.add(colour, box(node, TOP + row * height, height - Math.min(2, height / 8)));
      }
    }
    for (const [node, queue] of state.queues) {
      const tall = Math.max(1, ((TOP - 10) * queue) / this.most.queue);
      bars.add(state.load(node) === Infinity ? STARVED : "#566170", box(node, TOP - 5 - tall, tall));
    }
    for (const [fill, d] of cells) draw(this.marks, "path", { class: "held", fill, d });
    for (const [fill, d] of bars) draw(this.marks, "path", { fill, d });
    const gone = absent.length ? " The column of an absent node is white." : "";
    const conflicts = this.showConflicts(state, owned, height);
    this.caption.textContent = ScheduleView.explain(period, slots, fits, rows) + gone + conflicts;
  }

  /** Marks the cells that two nodes in conflict both hold, and says so. `owned` has each node's rows. */
  showConflicts(state, owned, height) {
    const cells = new Set();
    const size = Math.max(3, Math.min(7, Math.max(5, 0.4 * height), 0.4 * this.step));
    const mark = (node, row) =>
      diamond(this.lefts.get(node) + this.step / 2, ScheduleView.TOP + (row + 0.5) * height, size);
    let beyond = 0;
    for (const [a, b] of state.conflicts.values()) {
      const rows = new Set(owned.get(a));
      const shared = owned.get(b).filter((row) => rows.has(row));
      for (const row of shared) cells.add(mark(a, row)).add(mark(b, row));
      if (!shared.length) beyond++;
    }
    draw(this.marks, "path", { class: "shared", d: [...cells].join(""), "stroke-width": size / 3 });
    const marked = cells.size ? " A diamond is a slot that another node within two hops holds too." : "";
    return marked + (beyond ? ` Pairs in conflict over a slot that is not shown: ${whole(beyond)}.` : "");
  }

  static explain(period, slots, fits, rows) {
    if (period === slots) return `A frame has ${whole(slots)} slots. A coloured cell is a slot that the node holds.`;
    const shown = fits ? "" : ` The next ${whole(rows)} are shown.`;
    const repeats =
      period === Infinity ? "The nodes' periods differ." : `The schedule repeats every ${whole(period)} slots.`;
    if (period < slots) return `${repeats} A frame has ${whole(slots)}.`;
    return `${repeats}${shown} The ${whole(slots)} slots of this frame are in colour, and the others grey.`;
  }
}
