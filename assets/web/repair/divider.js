// The line between the original and the result, moved by dragging or with the arrow keys.
import { element } from "../dom.js";

export class Divider {
  constructor(stage, onMove) {
    const node = element("div", stage, "ts1-divider");
    Object.assign(node, {
      tabIndex: 0,
      role: "slider",
      ariaLabel: "Before and after",
      hidden: true,
    });
    Object.assign(this, { node, onMove });
    node.onpointerdown = (event) => node.setPointerCapture(event.pointerId);
    node.onpointermove = (event) => {
      const { left, width } = stage.getBoundingClientRect();
      if (node.hasPointerCapture(event.pointerId)) this.moveTo((event.clientX - left) / width);
    };
    node.onkeydown = ({ key }) =>
      this.moveTo(this.share + ({ ArrowLeft: -0.02, ArrowRight: 0.02 }[key] ?? 0));
    this.moveTo(0.5);
  }

  moveTo(share) {
    this.share = Math.min(0.99, Math.max(0.01, share));
    this.node.style.left = `${100 * this.share}%`;
    this.node.ariaValueNow = Math.round(100 * this.share);
    this.onMove();
  }
}
