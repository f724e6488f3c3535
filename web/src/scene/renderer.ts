import { Deck, type Layer, OrbitView } from '@deck.gl/core';
import type { Catalog } from '../data/catalog';
import type { Frame } from '../data/frame';
import type { Range } from '../data/range';
import type { Run } from '../data/run';

import type { CameraMode, CloudColor } from '../state/arrangement';
import type { Palette } from '../state/theme';
import { gridLayer, mapLinesLayer, trackLayer, vehicleArrow, vehicleDot } from './backdrop';
import { Camera, type Subject, type View } from './camera';
import { toRgba } from './color';
import { shapeLayers } from './layers';
import { type Anchor, anchorOf, isAnchoredNear, Placement, placeBy } from './placement';
import { type Shape, type ShapeOptions, shapesOf } from './shapes';
import { type MapLine, type Segment, type Track, trackOf } from './track';

export interface Picture extends ShapeOptions {
  frame: Frame;
  catalog: Catalog;
  palette: Palette;
  mode: CameraMode;
  selected?: string;
  coloring?: { run: Run; stream: string };
  cloudColor: CloudColor;
  /** Compared laps and the start line. */
  lines: MapLine[];
}

export interface RendererEvents {
  onPick(picked: Shape | Segment | undefined): void;
  onCamera(offset: number[] | undefined): void;
  onError(message: string): void;
}

const OUTLINE_STREAM = '/track/outline';
const SHAPE_STREAM = '/vehicle/shape';
/** Below this many pixels a metre, a car is a speck. */
const SPECK_SCALE = 3;

/** Pixels. */
const CLICK_RADIUS = 4;
/** Pixels by which a finger may miss the track. */
const TRACK_RADIUS = 14;

const VIEWS = {
  top: new OrbitView({
    orbitAxis: 'Z',
    orthographic: true,
    // deck.gl divides by zero in a pan or a zoom if this mirrors the far plane's 1000.
    near: -900,
    controller: { dragMode: 'pan', dragRotate: false, doubleClickZoom: false, keyboard: false },
  }),
  perspective: new OrbitView({
    orbitAxis: 'Z',
    near: 0.05,
    // The two views share a controller, which keeps what is not set again.
    controller: { dragMode: 'rotate', dragRotate: true, doubleClickZoom: false, keyboard: false },
  }),
};

/** Draws pictures with deck.gl. */
export class Renderer {
  private readonly deck: Deck<OrbitView>;
  private readonly camera = new Camera();
  private anchor?: Anchor;
  private track?: Track & { run: Run; stream: string };
  private redraw = () => {};

  /** `linkedOffset` is where a link had the camera. It is taken up with the first frame. */
  constructor(
    private readonly parent: HTMLDivElement,
    private readonly events: RendererEvents,
    private linkedOffset?: number[],
  ) {
    this.deck = new Deck({
      parent,
      views: VIEWS.perspective,
      viewState: { target: [0, 0, 0], zoom: 0 },
      pickingRadius: CLICK_RADIUS,
      getCursor: ({ isDragging, isHovering }) =>
        isDragging ? 'grabbing' : isHovering ? 'pointer' : 'grab',
      onViewStateChange: ({ viewState }) => {
        this.camera.moveTo(viewState as View);
        this.redraw();
      },
      onResize: () => this.redraw(),

      onError: (error) => events.onError(error.message),
    });
    // deck.gl's own click is timed, and so is lost where drawing is slow.
    let press = { x: 0, y: 0 };
    parent.onpointerdown = ({ offsetX, offsetY }) => {
      press = { x: offsetX, y: offsetY };
    };
    parent.onclick = ({ offsetX, offsetY }) => {
      if (
        !this.deck.isInitialized ||
        Math.hypot(offsetX - press.x, offsetY - press.y) > CLICK_RADIUS
      )
        return;
      const picked =
        (this.track &&
          this.deck.pickObject({ ...press, radius: TRACK_RADIUS, layerIds: ['track'] })) ??
        this.deck.pickObject({ ...press, radius: CLICK_RADIUS });
      events.onPick(picked?.object);
    };
  }

  /** Returns the values at the two ends of the track's colours. */
  draw(picture: Picture): Range | undefined {
    const { frame, catalog, palette } = picture;
    const pose = frame.get(frame.poseStream)?.pose;
    if (pose && !isAnchoredNear(this.anchor, pose)) {
      this.anchor = anchorOf(pose);
      this.track = undefined;
      this.camera.reset();
    }
    if (this.linkedOffset && frame.time > -Infinity) {
      this.camera.restore(picture.mode, this.linkedOffset);
      this.linkedOffset = undefined;
    }
    this.anchor ??= anchorOf(undefined);
    const placement = new Placement(frame, this.anchor);
    const shapes = shapesOf(frame, catalog, placement, picture);
    const track = this.colored(picture, this.anchor);
    const onVehicle = placeBy(placement.vehicle);
    const [position, ahead] = [onVehicle([0, 0, 0]), onVehicle([1, 0, 0])];
    const look = {
      plain: toRgba(palette.muted),
      ground: toRgba(palette.ground),
      highlight: toRgba('#ff8a00d0'),
      selected: picture.selected,
      vehicle: position,
      cloudColor: picture.cloudColor,
    };
    const [outline, rest] = [shapes.filter(isOutline), shapes.filter((shape) => !isOutline(shape))];
    const layers = [
      ...shapeLayers(outline, look, 'outline'),
      track && trackLayer(track.segments),
      picture.lines.length > 0 && mapLinesLayer(picture.lines, this.anchor),
      ...shapeLayers(rest, look, 'shapes'),
      pose && !catalog.streams.has(SHAPE_STREAM) && vehicleArrow(onVehicle, toRgba(palette.accent)),
    ];
    const subject = {
      position,
      yaw: Math.atan2(ahead[1] - position[1], ahead[0] - position[0]),
      reach: catalog.info.frames?.reach,
      outline:
        outline.length > 0
          ? outline.flatMap(({ vertices }) => vertices)
          : track?.segments.map(({ path }) => path[0]),
    };
    this.redraw = () =>
      this.present(
        picture,
        layers.filter((layer) => !!layer),
        subject,
      );
    this.redraw();
    return track?.scale;
  }

  resetCamera(): void {
    this.camera.reset();
    this.redraw();
  }

  close(): void {
    this.redraw = () => {};
    this.deck.finalize();
  }

  private colored({ coloring }: Picture, anchor: Anchor): Track | undefined {
    if (!coloring) return undefined;
    const { run, stream } = coloring;
    if (this.track?.run !== run || this.track.stream !== stream) {
      this.track = { run, stream, ...trackOf(run, stream, anchor) };
    }
    return this.track;
  }

  private present(picture: Picture, layers: Layer[], subject: Omit<Subject, 'width' | 'height'>) {
    const { mode, palette, frame } = picture;
    const [width, height] = [this.parent.clientWidth || 1, this.parent.clientHeight || 1];
    const view = this.camera.view(mode, { ...subject, width, height });
    if (!this.linkedOffset) this.events.onCamera(this.camera.offset);
    const scale = 2 ** view.zoom;
    const { position } = subject;
    const isSpeck = scale < SPECK_SCALE && frame.get(frame.poseStream)?.pose !== undefined;
    this.deck.setProps({
      views: mode === 'top' ? VIEWS.top : VIEWS.perspective,
      viewState: { ...view, minRotationX: 1, maxRotationX: 90, minZoom: -16, maxZoom: 12 },
      layers: [
        gridLayer([view.target[0], view.target[1], position[2]], 1 / scale, toRgba(palette.ground)),
        ...layers,
        isSpeck && vehicleDot(position, toRgba(palette.text), toRgba(palette.grid)),
      ],
    });
  }
}

const isOutline = ({ stream }: Shape) => stream === OUTLINE_STREAM;
