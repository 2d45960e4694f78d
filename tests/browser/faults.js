/**
 * What a reader would trip on in the open page.
 * @returns {string[]}
 */
() => {
  const MIN_TEXT_PX = 11;
  /** A line's box is taller than its letters, so boxes may touch by this much. */
  const SLACK_PX = 1.5;
  /** @type {string[]} */
  const faults = [];

  if (document.documentElement.scrollWidth > innerWidth) faults.push("the page scrolls sideways");
  if (document.querySelector("script, img")) faults.push("a name became markup");
  for (const figure of document.querySelectorAll("figure")) {
    const title = figure.querySelector("h2").textContent;
    const shown = [...figure.querySelectorAll("svg")].filter((svg) => svg.checkVisibility());
    if (shown.length !== 1) faults.push(`${title}: ${shown.length} layouts are shown`);
    for (const svg of shown) {
      const frame = svg.getBoundingClientRect();
      const isClipped = (/** @type {DOMRect} */ box) =>
        box.left < frame.left || box.right > frame.right || box.top < frame.top || box.bottom > frame.bottom;
      const textPx = (parseFloat(getComputedStyle(svg).fontSize) * frame.width) / svg.viewBox.baseVal.width;
      if (textPx < MIN_TEXT_PX) faults.push(`${title}: its text is ${textPx} px`);
      for (const path of svg.querySelectorAll("path")) {
        if (isClipped(path.getBoundingClientRect())) faults.push(`${title}: a line is clipped`);
      }
      const labels = [...svg.querySelectorAll("text")].map((text) => ({
        words: text.textContent,
        box: text.getBoundingClientRect(),
      }));
      labels.forEach(({ words, box }, index) => {
        if (isClipped(box)) faults.push(`${title}: "${words}" is clipped`);
        if (/\b(NaN|inf)\b/.test(words)) faults.push(`${title}: "${words}" is no number`);
        for (const other of labels.slice(index + 1)) {
          const across = Math.min(box.right, other.box.right) - Math.max(box.left, other.box.left);
          const down = Math.min(box.bottom, other.box.bottom) - Math.max(box.top, other.box.top);
          if (across > 0 && down > SLACK_PX) faults.push(`${title}: "${words}" overlaps "${other.words}"`);
        }
      });
    }
  }
  return faults;
}
