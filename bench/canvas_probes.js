// Runs in the page before the app. The app has no instruments of its own.

const PERFORMED_WORK = 1;

window.probes = {
  /** The nodes in which React ran any component, and those whose elements changed. */
  rendered: new Set(),
  mutated: new Set(),

  // React reports each commit to this hook, in a production build too.
  watchRenders() {
    const walk = (fiber, node) => {
      for (let each = fiber; each; each = each.sibling) {
        const isNode = each.stateNode?.classList?.contains("react-flow__node");
        const id = isNode ? each.stateNode.dataset.id : node;
        if (id !== undefined && each.flags & PERFORMED_WORK) this.rendered.add(id);
        if (each.child !== each.alternate?.child) walk(each.child, id);
      }
    };
    window.__REACT_DEVTOOLS_GLOBAL_HOOK__ = {
      supportsFiber: true,
      inject: () => 1,
      onCommitFiberRoot: (_, root) => walk(root.current),
    };
    const observer = new MutationObserver((records) => {
      for (const { target } of records) {
        const node = (target.closest ? target : target.parentElement)?.closest(".react-flow__node");
        if (node) this.mutated.add(node.dataset.id);
      }
    });
    observer.observe(document, { subtree: true, attributes: true, childList: true, characterData: true });
  },

  async takeRenders() {
    for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
    const taken = [[...this.rendered], [...this.mutated]];
    this.rendered.clear();
    this.mutated.clear();
    return taken;
  },

  /**
   * Gives the canvas one input event in each frame, and returns each frame's milliseconds and
   * whether `selector` moved in it. Input from outside would share the two cores with the page.
   */
  async frames(gesture, selector, seconds) {
    const watched = document.querySelector(selector);
    const { x, y } = watched.getBoundingClientRect();
    const at = (step) => ({
      bubbles: true,
      view: window,
      clientX: x + 20 + 200 * Math.sin(step / 25),
      clientY: y + 20 + 150 * Math.sin(step / 20),
    });
    const pane = document.querySelector(".react-flow__pane");
    const steps = {
      pan: () => pane.dispatchEvent(new WheelEvent("wheel", { bubbles: true, deltaX: 12, deltaY: 8 })),
      drag: (step) => {
        const move = { ...at(step), buttons: 1, isPrimary: true };
        watched.dispatchEvent(new PointerEvent("pointermove", move));
        watched.dispatchEvent(new MouseEvent("mousemove", move));
      },
    };
    if (gesture === "drag") watched.dispatchEvent(new MouseEvent("mousedown", at(0)));
    const frames = [];
    const began = await new Promise(requestAnimationFrame);
    for (let last = began; last - began < seconds * 1000; ) {
      const before = watched.style.transform;
      steps[gesture](frames.length + 1);
      const now = await new Promise(requestAnimationFrame);
      frames.push([now - last, watched.style.transform !== before]);
      last = now;
    }
    watched.dispatchEvent(new PointerEvent("pointerup", at(frames.length)));
    watched.dispatchEvent(new MouseEvent("mouseup", at(frames.length)));
    return frames;
  },
};
