import { useEffect, useRef, useState } from 'preact/hooks';
import type { Component, Primitive } from '../../protocol/messages';
import { fromBase64 } from '../../protocol/messages';
import { useContents } from './contents';

export function Video({ component }: { component: Component }) {
  const cameras = component.cameras ?? [];
  const contents = useContents(cameras);
  const [large, setLarge] = useState(cameras.slice(0, 1));
  return (
    <div class="cameras">
      {cameras.map((camera, index) => (
        <Camera
          key={camera}
          name={camera}
          large={large.includes(camera)}
          onResize={() =>
            setLarge(
              large.includes(camera)
                ? large.filter((other) => other !== camera)
                : [...large, camera],
            )
          }
          data={contents[index]?.primitives?.images?.[0]?.data}
        />
      ))}
    </div>
  );
}

async function decodeImage(data: NonNullable<Primitive['data']>): Promise<ImageBitmap> {
  const bytes = typeof data === 'string' ? fromBase64(data) : data;
  return createImageBitmap(new Blob([bytes]));
}

interface CameraProps {
  name: string;
  data: Primitive['data'];
  large: boolean;
  onResize(): void;
}

function Camera({ name, data, large, onResize }: CameraProps) {
  const canvas = useRef<HTMLCanvasElement>(null);
  const turns = useRef({ asked: 0, drawn: 0 });
  const [broken, setBroken] = useState(false);
  useEffect(() => {
    if (!data) return;
    const turn = ++turns.current.asked;
    const draw = (image: ImageBitmap) => {
      // Images can finish decoding out of order.
      if (canvas.current && turn > turns.current.drawn) {
        turns.current.drawn = turn;
        Object.assign(canvas.current, { width: image.width, height: image.height });
        canvas.current.getContext('2d')?.drawImage(image, 0, 0);
        setBroken(false);
      }
      image.close();
    };
    decodeImage(data).then(draw, () => setBroken(true));
  }, [data]);
  const problem = !data ? 'No image at this time' : broken ? 'The image cannot be read' : '';
  return (
    <button
      type="button"
      class={problem ? 'camera blank' : 'camera'}
      title={large ? 'Shrink' : 'Enlarge'}
      aria-pressed={large}
      onClick={onResize}
    >
      <canvas ref={canvas} />
      <span>{problem ? `${name}\n${problem}` : name}</span>
    </button>
  );
}
