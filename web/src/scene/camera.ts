import type { Vec3 } from '../data/geo';
import type { CameraMode } from '../state/arrangement';

export interface View {
  target: Vec3;
  /** Two to the power of this is the pixels in a metre. */
  zoom: number;
  /** Degrees down from the horizon. */
  rotationX: number;
  /** Degrees clockwise from north. */
  rotationOrbit: number;
}

export interface Subject {
  position: Vec3;
  /** Radians anticlockwise from east. */
  yaw: number;
  /** The whole track, which the top view fits in. */
  outline?: Vec3[];
  /** Metres that a robot's sensors see, which the view is fitted to. */
  reach?: number;
  width: number;
  height: number;
}

const UNMOVED: View = { target: [0, 0, 0], zoom: 0, rotationX: 0, rotationOrbit: 0 };
/** Metres from the top of the picture to the bottom. */
const FIELD = { follow: 45, top: 110, least: 30 };
/** Pixels kept free for the controls above and the legend below. */
const MARGIN = { x: 48, y: 100 };

function combine(a: View, b: View, sign: 1 | -1): View {
  return {
    target: a.target.map((value, axis) => value + sign * (b.target[axis] ?? 0)) as Vec3,
    zoom: a.zoom + sign * b.zoom,
    rotationX: a.rotationX + sign * b.rotationX,
    rotationOrbit: a.rotationOrbit + sign * b.rotationOrbit,
  };
}

function overhead({ position, outline, reach, width, height }: Subject): View {
  const view = {
    target: position,
    zoom: Math.log2(height / (reach ? 2.4 * reach : FIELD.top)),
    rotationX: 90,
    rotationOrbit: 0,
  };
  if (!outline?.length) return view;
  const extent = (axis: 0 | 1) => {
    const low = outline.reduce((least, vertex) => Math.min(least, vertex[axis]), Infinity);
    const high = outline.reduce((most, vertex) => Math.max(most, vertex[axis]), -Infinity);
    return { middle: (low + high) / 2, size: Math.max(high - low, FIELD.least) };
  };
  const [x, y] = [extent(0), extent(1)];
  const room = (pixels: number, margin: number) => Math.max(pixels - margin, pixels / 2);
  const scale = Math.min(room(width, MARGIN.x) / x.size, room(height, MARGIN.y) / y.size);
  return { ...view, target: [x.middle, y.middle, position[2]], zoom: Math.log2(scale) };
}

function behind({ position, yaw, reach, height }: Subject): View {
  const rotationOrbit = 90 - (yaw * 180) / Math.PI;
  const zoom = Math.log2(height / (reach ? 1.5 * reach : FIELD.follow));
  return { target: position, zoom, rotationX: 32, rotationOrbit };
}

/** A mode's own view of the subject, plus what the user has dragged and zoomed since. */
export class Camera {
  private mode?: CameraMode;
  private base?: View;
  private moved = UNMOVED;
  private own?: View;

  view(mode: CameraMode, subject: Subject): View {
    if (mode !== this.mode) {
      // The free camera sets off from wherever the last one was.
      this.base = this.base && combine(this.base, this.moved, 1);
      this.moved = UNMOVED;
      this.mode = mode;
    }
    this.own = mode === 'top' ? overhead(subject) : behind(subject);
    if (mode !== 'free' || !this.base) this.base = this.own;
    return combine(this.base, this.moved, 1);
  }

  /** How far the view is from the mode's own, if at all. It holds in a window of any size. */
  get offset(): number[] | undefined {
    if (!this.base || !this.own) return undefined;
    const view = combine(this.base, this.moved, 1);
    const { target, zoom, rotationX, rotationOrbit } = combine(view, this.own, -1);
    const offset = [...target, zoom, rotationX, rotationOrbit];
    return offset.some((part) => Math.abs(part) >= 0.005) ? offset : undefined;
  }

  restore(mode: CameraMode, offset: number[]): void {
    const [x = 0, y = 0, z = 0, zoom = 0, rotationX = 0, rotationOrbit = 0] = offset;
    this.mode = mode;
    this.base = undefined;
    this.moved = { target: [x, y, z], zoom, rotationX, rotationOrbit };
  }

  moveTo(view: View): void {
    if (this.base) this.moved = combine(view, this.base, -1);
  }

  reset(): void {
    this.base = undefined;
    this.moved = UNMOVED;
  }
}
