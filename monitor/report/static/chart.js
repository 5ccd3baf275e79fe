// The chart of one stream, and what the viewer does to it. Zoom lives here, so that new data cannot undo it.

const FEWEST_IN_VIEW = 6;
const REACH = 14; // pixels within which the pointer finds a reading, and a press is still a click
const PLOTLY_CONFIG = {
  displayModeBar: false,
  doubleClick: false,
  showTips: false,
  showAxisDragHandles: false,
};

class Chart {
  /** `changed` is called when the viewer moves the range. */
  constructor(changed) {
    this.changed = changed;
    this.axis = null; // "time" or "index", once the viewer has chosen
    this.preset = null; // "alarm" or "all", unless the viewer has zoomed
    this.zoom = null;
    this.held = false;
    this.picked = null; // the reading that was clicked
  }

  update(stream, detail, episodes, shown) {
    const earlier = this.plot;
    if (earlier?.detail !== detail || this.axisDrawn !== this.axis) {
      [this.plot, this.axisDrawn] = [new Plot(stream, detail, this.axis), this.axis];
      if (this.zoom && earlier.byTime !== this.plot.byTime)
        this.zoom = this.zoom.map((x) => this.plot.xAt(earlier.indexAt(x)));
      const { picked, plot } = this;
      const at = picked && bisect(plot.index, picked.index);
      if (picked && plot.index[at] === picked.index && plot.value[at] !== picked.value) this.picked = null;
      // What was zoomed in on may have left the history, or been reset.
      const [start, end] = this.plot.extent;
      if (this.zoom && !(this.zoom[1] > start && this.zoom[0] < end)) this.zoom = null;
    }
    this.plot.stream = stream;
    Object.assign(this, { episodes, shown, mood: stream.states.join() });
  }

  get range() {
    const range =
      this.zoom ?? (this.preset === "alarm" && this.shown ? this.plot.around(this.shown) : this.plot.extent);
    return range[1] > range[0] ? range : [range[0] - 1, range[0] + 1];
  }

  /** The indices in view, if they are not all. */
  get closeUp() {
    if (!this.plot?.index.length || (!this.zoom && this.preset !== "alarm")) return {};
    const [first, last] = this.range.map((x) => this.plot.indexAt(x));
    const following = !this.zoom && !this.shown?.end;
    return { first: Math.floor(first), last: following ? 1e14 : Math.ceil(last) };
  }

  show(preset) {
    [this.preset, this.zoom] = [preset, null];
    this.changed();
  }

  zoomTo([low, high]) {
    const [start, end] = this.plot.extent;
    const least = (FEWEST_IN_VIEW * (end - start)) / (this.plot.index.at(-1) - this.plot.index[0] + 1);
    const width = Math.max(high - low, least);
    if (width >= end - start) return this.show("all");
    const from = clamp((low + high - width) / 2, start, end - width);
    [this.preset, this.zoom] = [null, [from, from + width]];
    this.changed();
  }

  move(scale, shift) {
    const [low, high] = this.range;
    const [middle, half] = [(low + high) / 2 + shift * (high - low), (scale * (high - low)) / 2];
    this.zoomTo([middle - half, middle + half]);
  }

  async draw(frame) {
    if (this.frame !== frame) this.mount(frame);
    if (!(await source.plotly()) || this.held || !frame.isConnected) return;
    const [width, theme] = [frame.clientWidth, document.documentElement.dataset.theme];
    const drawing = [this.plot, this.shown?.id, this.picked, this.mood, width, theme, ...this.range];
    if (this.drawn?.every((part, i) => part === drawing[i])) return;
    const first = !this.figure;
    [this.drawn, this.figure] = [
      drawing,
      new Figure(this.plot, this.range, this.episodes, this.shown, this.picked, width),
    ];
    // On a touch screen a drag has to scroll the page.
    await Plotly.react(
      this.canvas,
      this.figure.data,
      figureLayout(this.figure, !matchMedia("(pointer: coarse)").matches),
      PLOTLY_CONFIG,
    );
    if (first) this.canvas.on("plotly_relayout", (moved) => this.dragged(moved));
    this.point(this.pointer);
  }

  dragged(moved) {
    [this.held, this.drawn] = [false, null];
    if ("xaxis.range[0]" in moved) this.zoomTo([moved["xaxis.range[0]"], moved["xaxis.range[1]"]]);
  }

  mount(frame) {
    this.close();
    [this.frame, this.canvas, this.cursor, this.tip] = [
      frame,
      h("div"),
      h("div.cursor", { hidden: "" }),
      h("div.tip", { hidden: "" }),
    ];
    frame.replaceChildren(this.canvas, this.cursor, this.tip);
    const follow = ({ clientX, clientY }) => {
      const { left, top } = frame.getBoundingClientRect();
      this.point([clientX - left, clientY - top]);
    };
    frame.onpointermove = follow;
    frame.onpointerleave = (event) => event.pointerType === "mouse" && this.point(null);
    frame.onpointerdown = (event) => {
      follow(event);
      this.held = true; // Drawing anew would end the drag.
      const at = this.pointer;
      window.onpointerup = window.onpointercancel = (end) => {
        window.onpointerup = window.onpointercancel = null;
        const still = Math.hypot(end.clientX - event.clientX, end.clientY - event.clientY) < REACH / 2;
        setTimeout(() => {
          this.held = false;
          if (still && end.type === "pointerup" && source.live) this.pick(at);
        });
      };
      // Plotly covers the page while a button is down, so no dblclick event arrives.
      if (event.timeStamp - this.pressed < 350 && event.pointerType === "mouse")
        setTimeout(() => this.show("all"), 200);
      this.pressed = event.timeStamp;
    };
  }

  close() {
    if (this.figure) Plotly.purge(this.canvas);
    this.figure = this.drawn = this.frame = null;
  }

  pick(pointer) {
    if (!this.figure || pointer[0] < this.figure.left) return;
    const { plot } = this.figure;
    const at = this.figure.readingAt(pointer, REACH);
    const time =
      plot.timed && spellWall(wallOf(plot.time[at], plot.stream.time_style), plot.stream.time_style);
    this.picked = { index: plot.index[at], value: plot.value[at], when: time || null };
    this.changed();
  }

  /** Show the reading nearest to `pointer`, which is in pixels from the frame's corner. */
  point(pointer) {
    this.pointer = pointer;
    const { figure, tip, cursor } = this;
    tip.hidden = cursor.hidden = !figure || !(pointer?.[0] >= figure.left);
    if (tip.hidden) return;
    const { plot } = figure;
    const at = figure.readingAt(pointer, REACH);
    const x = clamp(figure.pixelsOf(at)[0], figure.left, figure.width - MARGIN.r);
    render(tip, readout(plot, at));
    cursor.style.left = `${x}px`;
    tip.style.left = `${x + tip.offsetWidth + 24 > figure.width ? Math.max(x - tip.offsetWidth - 12, 0) : x + 12}px`;
  }
}
