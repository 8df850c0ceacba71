"use strict";

/** The network's state in one recorded frame, built up from the recorded changes. */
class State {
  constructor(recording) {
    this.recording = recording;
    this.rewind();
  }

  rewind() {
    this.index = -1;
    this.queues = new Map();
    this.schedules = new Map();
    this.downNodes = new Set();
    this.downLinks = new Map();
  }

  seek(index) {
    if (index < this.index) this.rewind();
    while (this.index < index) {
      const [frame, queues, schedules, nodes, links] = this.recording.frames[++this.index];
      this.frame = frame;
      for (const [node, queue] of queues) queue ? this.queues.set(node, queue) : this.queues.delete(node);
      for (const [node, period, hex] of schedules) {
        hex === "0" ? this.schedules.delete(node) : this.schedules.set(node, { period, slots: State.members(hex) });
      }
      for (const [node, down] of nodes) down ? this.downNodes.add(node) : this.downNodes.delete(node);
      for (const [a, b, down] of links) {
        down ? this.downLinks.set(`${a} ${b}`, [a, b]) : this.downLinks.delete(`${a} ${b}`);
      }
    }
  }

  static members(hex) {
    const slots = new Set();
    [...BigInt(`0x${hex}`).toString(2)].reverse().forEach((bit, slot) => bit === "1" && slots.add(slot));
    return slots;
  }

  get firstSlot() {
    return this.frame * this.recording.slots;
  }

  /** The node's own among `length` slots from `first`, counted from `first`. */
  owned(node, first = this.firstSlot, length = this.recording.slots) {
    const schedule = this.schedules.get(node);
    const found = [];
    for (let slot = 0; schedule && slot < length; slot++) {
      if (schedule.slots.has((first + slot) % schedule.period)) found.push(slot);
    }
    return found;
  }

  /** ceil(q / p), with p the slots per frame over the node's period. Without a schedule, the queue stands in. */
  load(node) {
    const queue = this.queues.get(node) ?? 0;
    const schedule = this.schedules.get(node);
    if (!queue || !this.recording.scheduled) return queue;
    return schedule ? Math.ceil((queue * schedule.period) / (schedule.slots.size * this.recording.slots)) : Infinity;
  }

  /** After how many slots all schedules repeat, or Infinity if that is too many to count exactly. */
  period() {
    const gcd = (a, b) => (b ? gcd(b, a % b) : a);
    let common = this.schedules.size ? 1 : this.recording.slots;
    for (const { period } of this.schedules.values()) {
      common *= period / gcd(common, period);
      if (common > 2 ** 32) return Infinity;
    }
    return common;
  }

  /** The scales that hold for the whole run, and the busiest frame: one with long queues at many nodes. */
  static survey(recording) {
    const state = new State(recording);
    const most = { queue: 1, load: 1, backlogged: 0, busy: 0, index: 0 };
    recording.frames.forEach((_, index) => {
      state.seek(index);
      most.backlogged = Math.max(most.backlogged, state.queues.size);
      let busy = 0;
      for (const [node, queue] of state.queues) {
        const load = state.load(node);
        most.queue = Math.max(most.queue, queue);
        if (load < Infinity) most.load = Math.max(most.load, load);
        busy += Math.log1p(queue);
      }
      if (busy > most.busy) Object.assign(most, { busy, index });
    });
    return most;
  }
}
