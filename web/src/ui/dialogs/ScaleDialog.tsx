import { useSession } from '../hooks';
import { Dialog, onFields, useAction } from './Dialog';

/** Fixes the y range of a chart's channels, and moves them to its second axis. */
export function ScaleDialog({ streams, onClose }: { streams: string[]; onClose(): void }) {
  const { layout, catalog } = useSession();
  const { run, failure } = useAction(onClose);
  const channels = streams.map((stream) => catalog.value.channel(stream));
  const save = (field: (name: string) => string) => {
    const number = (name: string) => (field(name) ? Number(field(name)) : undefined);
    const scales = channels.map(({ stream, label }, index) => {
      const [min, max] = [number(`min ${index}`), number(`max ${index}`)];
      if ((min ?? -Infinity) >= (max ?? Infinity)) {
        throw new Error(`The minimum of ${label} must be below its maximum.`);
      }
      return { stream, min, max, right: field(`right ${index}`) ? true : undefined };
    });
    for (const { stream, ...scale } of scales) layout.setScale(stream, scale);
  };
  return (
    <Dialog title="Axes" onClose={onClose}>
      <form onSubmit={onFields((field) => run(() => save(field)))}>
        {channels.map(({ stream, label, unit, isText }, index) => {
          const scale = layout.scales.value[stream] ?? {};
          return (
            <fieldset key={stream} class="row wrap" aria-label={label}>
              <span class="name grow">
                {label} <span class="unit">{unit}</span>
              </span>
              {index > 0 && (
                <label class="row">
                  <input type="checkbox" name={`right ${index}`} defaultChecked={scale.right} />
                  Right axis
                </label>
              )}
              {(['min', 'max'] as const).map((end) => (
                <input
                  key={end}
                  type="number"
                  step="any"
                  name={`${end} ${index}`}
                  aria-label={end === 'min' ? 'Minimum' : 'Maximum'}
                  placeholder={`${end}: auto`}
                  disabled={isText}
                  data-first
                  defaultValue={String(scale[end] ?? '')}
                />
              ))}
            </fieldset>
          );
        })}
        {failure}
        <footer>
          <button type="submit" class="primary">
            Apply
          </button>
        </footer>
      </form>
    </Dialog>
  );
}
