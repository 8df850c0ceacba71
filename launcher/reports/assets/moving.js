/** A network that changes: the places and links of the frame shown, and its conflicts. */
class MovingView extends NetworkView {
  constructor(svg, recording, most) {
    super(svg, recording, most);
    const thickness = { "stroke-width": Math.min(2.2, Math.max(1.1, this.radius / 7)) };
    // Under the nodes, so as not to hide their numbers.
    this.zigzags = svg.insertBefore(draw(svg, "path", { class: "zigzag", ...thickness }), this.layer);
    this.diamonds = svg.insertBefore(draw(svg, "path", { class: "rival", ...thickness }), this.layer);
    const { placed, range, unit } = recording.moving;
    if (placed && range * unit * this.scale <= this.width) this.drawRange(svg, range, range * unit * this.scale);
  }

  /** Below the room that the nodes take up. */
  drawRange(svg, range, length) {
    const box = svg.viewBox.baseVal;
    const y = box.y + box.height + 8;
    box.height += 20;
    const bar = draw(svg, "g", { class: "range" });
    draw(bar, "path", { d: `M0 ${y - 4}v4h${length}v-4` });
    const words = `range: ${range.toLocaleString("en-US", { maximumSignificantDigits: 4 })}`;
    draw(bar, "text", length < this.width - 80 ? { x: length + 8, y: y - 2 } : { x: 6, y: y - 9 }, words);
  }

  show(state) {
    const { names, moving } = state.recording;
    if (moving.placed) this.moveDots(state);
    this.links.setAttribute("d", this.lines([...state.links.values()]));
    super.show(state);
    const rivals = state.rivals();
    const size = (node) => Math.max(5, Math.SQRT2 * (+this.dots[node].getAttribute("r") + 0.3 * this.radius));
    const marks = [...rivals.keys()].map((node) => diamond(...this.places[node], size(node)));
    this.zigzags.setAttribute("d", [...state.conflicts.values()].map((pair) => this.zigzag(pair)).join(""));
    this.diamonds.setAttribute("d", marks.join(""));
    for (const [node, others] of rivals) {
      const listed = others.sort((a, b) => a - b).map((other) => names[other]);
      this.titles[node].textContent += `, in conflict with ${listed.join(", ")}`;
    }
  }

  moveDots(state) {
    this.dots.forEach((dot, node) => {
      const point = state.points.get(node);
      dot.style.display = point ? "" : "none";
      if (!point) return;
      const [x, y] = (this.places[node] = this.place(point));
      dot.setAttribute("cx", x);
      dot.setAttribute("cy", y);
      // One that has just come was not drawn while it was away.
      if (!this.present?.has(node)) this.stale.add(node);
    });
    this.present = new Set(state.points.keys());
  }

  /** Not a straight line, which would pass for a link: the two may be two hops apart. */
  zigzag([a, b]) {
    const [[x, y], [toX, toY]] = [this.places[a], this.places[b]];
    const [dx, dy] = [toX - x, toY - y];
    const length = Math.hypot(dx, dy) || 1;
    const swing = Math.min(4, Math.max(1.5, this.radius / 4));
    const turns = Math.max(2, Math.round(length / (2.5 * swing)));
    let d = `M${x},${y}`;
    for (let turn = 0; turn < turns; turn++) {
      const [along, aside] = [(turn + 0.5) / turns, ((turn % 2 ? 1 : -1) * swing) / length];
      d += `L${(x + along * dx - aside * dy).toFixed(1)},${(y + along * dy + aside * dx).toFixed(1)}`;
    }
    return `${d}L${toX},${toY}`;
  }
}
