// The scrubber, its buttons and its keys.

class Player {
  constructor(state) {
    this.state = state;
    this.timer = null;
    const speeds = [1, 10, 100, 1000];
    $("speed").append(...speeds.map((speed) => el("option", { value: speed }, `${number(speed)} a second`)));
    // The default is the slowest speed that plays the whole run within a minute.
    $("speed").value = speeds.find((speed) => state.last / speed < 60) ?? 1000;
    $("scrubber").max = state.last;
    $("round").max = state.frames.round[state.last];
    $("scrubber").oninput = () => this.jump(Number($("scrubber").value));
    $("round").onchange = () => {
      this.pause();
      state.goToRound(Number($("round").value));
    };
    $("back").onclick = () => this.jump(state.frame - 1);
    $("forward").onclick = () => this.jump(state.frame + 1);
    $("play").onclick = () => this.toggle();
    document.querySelector("aside").onpointerdown = () => this.pause();
    addEventListener("keydown", (event) => this.press(event));
    if (state.frames.stride > 1) {
      $("thinned").hidden = false;
      $("thinned").textContent = `This log is long, so the replay is thinned to one round in ${state.frames.stride}. `
        + "Each state shown is exact; xfg replay --until gives the rounds between.";
    }
    state.listeners.push(() => {
      $("scrubber").value = state.frame;
      $("round").value = state.round;
    });
  }

  jump(frame) {
    this.pause();
    this.state.goTo(frame);
  }

  press(event) {
    const { target, key } = event;
    const isTyping = target.matches("select, input:not([type=range])");
    if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
    const { frame, last } = this.state;
    const step = event.shiftKey ? Math.ceil(last / 100) : 1;
    const goal = { ArrowLeft: frame - step, ArrowRight: frame + step, Home: 0, End: last }[key];
    if (goal !== undefined) this.jump(goal);
    else if (key === " " && !target.matches("#tables button, #timeline button, #incidents button, aside button")) this.toggle();
    else return;
    event.preventDefault();
  }

  // Starts playing, or pauses.
  toggle() {
    if (this.timer) return this.pause();
    const { state } = this;
    if (state.frame === state.last) state.goTo(0);
    let position = state.frame;
    let then = performance.now();
    $("play").textContent = "Pause";
    this.timer = setInterval(() => {
      const now = performance.now();
      position += ((now - then) / 1000) * Number($("speed").value);
      then = now;
      if (Math.floor(position) > state.frame) state.goTo(Math.floor(position));
      if (state.frame === state.last) this.pause();
    }, 30);
  }

  pause() {
    clearInterval(this.timer);
    this.timer = null;
    $("play").textContent = "Play";
  }
}
