// Ties the slider and the play button to the pictures.
(() => {
  const TABLE_ROWS = 10;
  const STEP_MS = 150;
  const find = (id) => document.getElementById(id);
  const recording = JSON.parse(find("recording").textContent);
  const most = State.survey(recording);
  const state = new State(recording);
  const views = [new NetworkView(find("map"), recording, most)];
  if (recording.scheduled) views.push(new ScheduleView(find("schedule"), find("period"), recording, most));
  const [slider, button] = [find("slider"), find("play")];
  let timer = null;

  function showTable() {
    const longest = [...state.queues].sort((a, b) => b[1] - a[1] || a[0] - b[0]);
    const body = find("queues").tBodies[0];
    body.replaceChildren();
    for (let rank = 0; rank < Math.min(TABLE_ROWS, most.backlogged); rank++) {
      const [node, queue] = longest[rank] ?? [];
      const cells = queue
        ? [recording.names[node], whole(queue), whole(state.load(node)), state.owned(node).join(" ")]
        : [];
      const row = body.insertRow();
      for (let column = 0; column < (recording.scheduled ? 4 : 2); column++) {
        const text = cells[column] ?? "";
        Object.assign(row.insertCell(), { textContent: text, title: text });
      }
    }
  }

  function show(index) {
    slider.value = index;
    state.seek(index);
    for (const view of views) view.show(state);
    showTable();
    const queued = [...state.queues.values()].reduce((sum, queue) => sum + queue, 0);
    const down = state.downNodes.size + state.downLinks.size;
    const faults = down ? `; down: nodes ${whole(state.downNodes.size)}, links ${whole(state.downLinks.size)}` : "";
    const nodes = `${whole(state.queues.size)} node${state.queues.size === 1 ? "" : "s"}`;
    find("status").textContent = `Frame ${whole(state.frame)}: ${whole(queued)} queued at ${nodes}${faults}`;
  }

  function pause() {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  }

  function play() {
    const last = recording.frames.length - 1;
    if (state.index === last) show(0);
    button.textContent = "Pause";
    timer = setInterval(() => (state.index < last ? show(state.index + 1) : pause()), STEP_MS);
  }

  slider.addEventListener("input", () => {
    pause();
    show(slider.valueAsNumber);
  });
  button.addEventListener("click", () => (timer === null ? play() : pause()));
  find("highest").textContent = whole(Math.max(2, most.load));
  // The first frame is empty, so the page opens on the busiest.
  show(most.index);
})();
