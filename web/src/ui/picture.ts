/** Pixels of picture for each of the page, at the least, so that it stays sharp in a report. */
const LEAST_SCALE = 2;
const CONTROLS = '.icon-button, .scene-tools, .segments, .hover, .hovered, dialog, svg, input';

/**
 * Paints part of the page as a PNG: its fills, borders, canvases and text, less its controls. The
 * page's security policy rules out the usual way, through an SVG image.
 */
export function pictureOf(root: Element): Promise<Blob> {
  const area = root.getBoundingClientRect();
  const scale = Math.max(LEAST_SCALE, devicePixelRatio);
  const canvas = new OffscreenCanvas(Math.ceil(area.width * scale), Math.ceil(area.height * scale));
  const context = canvas.getContext('2d') as Context;
  context.scale(scale, scale);
  context.fillStyle = getComputedStyle(document.body).backgroundColor;
  context.fillRect(0, 0, area.width, area.height);
  context.translate(-area.left, -area.top);
  paint(context, root);
  return canvas.convertToBlob({ type: 'image/png' });
}

type Context = OffscreenCanvasRenderingContext2D;

const layerOf = (element: Element) => Number(getComputedStyle(element).zIndex) || 0;

function paint(context: Context, element: Element): void {
  const style = getComputedStyle(element);
  if (style.display === 'none' || element.matches(CONTROLS)) return;
  const { x, y, width, height } = element.getBoundingClientRect();
  context.save();
  context.globalAlpha *= Number(style.opacity);
  context.beginPath();
  context.roundRect(x, y, width, height, Number.parseFloat(style.borderTopLeftRadius) || 0);
  const stops = style.backgroundImage.match(/rgba?\([^)]*\)/g) ?? [];
  const gradient = context.createLinearGradient(x, 0, x + width, 0);
  for (const [index, color] of stops.entries())
    gradient.addColorStop(index / (stops.length - 1), color);
  context.fillStyle = stops.length > 0 ? gradient : style.backgroundColor;
  context.fill();
  if (style.overflowX !== 'visible') context.clip();
  context.fillStyle = style.borderTopColor;
  context.fillRect(x, y, width, Number.parseFloat(style.borderTopWidth));
  context.fillStyle = style.borderLeftColor;
  context.fillRect(x, y, Number.parseFloat(style.borderLeftWidth), height);

  context.font = `${style.fontWeight} ${style.fontSize} ${style.fontFamily}`;
  context.fillStyle = style.color;
  context.textBaseline = 'middle';
  if (element instanceof HTMLCanvasElement) {
    if (element.width * element.height > 0) context.drawImage(element, x, y, width, height);
  } else if (element instanceof HTMLSelectElement) {
    context.fillText(element.selectedOptions[0]?.text ?? '', x + 8, y + height / 2, width - 8);
  } else {
    for (const node of element.childNodes) if (node instanceof Text) write(context, node);
    const children = [...element.children].sort((a, b) => layerOf(a) - layerOf(b));
    for (const child of children) paint(context, child);
  }
  context.restore();
}

/** Word by word, as the page has wrapped them, or letter by letter where it has broken a word. */
function write(context: Context, text: Text, from = 0, to = text.length, parts = /\S+/g): void {
  const range = new Range();
  for (const { 0: part, index } of text.data.slice(from, to).matchAll(parts)) {
    const [start, end] = [from + index, from + index + part.length];
    range.setStart(text, start);
    range.setEnd(text, end);
    const boxes = [...range.getClientRects()];
    const box = boxes.at(-1);
    if (boxes[0]?.y !== box?.y && part.length > 2) write(context, text, start, end, /./gu);
    else if (box) context.fillText(part, box.x, box.y + box.height / 2, box.width);
  }
}
