import { useState } from 'preact/hooks';
import { CHANNEL_DRAG } from '../ChannelTree';
import { ScaleDialog } from '../dialogs/ScaleDialog';
import { useSession } from '../hooks';
import { IconButton } from '../Icon';
import { EventLane } from './Annotated';
import { Stack } from './Stack';
import { TimeChart, timeAxis } from './TimeChart';

export function Charts() {
  const session = useSession();
  const { layout, catalog, loader } = session;
  const [scaling, setScaling] = useState<string[] | undefined>(undefined);
  const charts = layout.charts.value;
  const axis = timeAxis(session);
  const needsTwoAxes = (streams: string[]) => {
    const [first, ...rest] = streams.map((stream) => catalog.value.channel(stream));
    return rest.some(
      ({ stream, unit, isText }) =>
        unit !== first?.unit || isText || first.isText || layout.scales.value[stream]?.right,
    );
  };
  const twoAxes = charts.some(needsTwoAxes);
  const dropTarget = (index: number) => ({
    onDragOver: (event: DragEvent) => {
      if (event.dataTransfer?.types.includes(CHANNEL_DRAG)) event.preventDefault();
    },
    onDrop: (event: DragEvent) => {
      const stream = event.dataTransfer?.getData(CHANNEL_DRAG);
      if (stream) layout.overlay(stream, index);
    },
  });
  if (charts.length === 0) {
    return (
      <p class="empty" {...dropTarget(0)}>
        {catalog.value.channels.size > 0
          ? 'Choose a channel on the left to chart it.'
          : 'There are no channels to chart.'}
      </p>
    );
  }
  return (
    <section class="charts" aria-label="Charts" aria-busy={loader.busy.value}>
      <Stack axis={axis} twoAxes={twoAxes}>
        {(grid) => (
          <>
            <EventLane range={axis.range} />
            {charts.map((streams, index) => (
              <figure
                key={streams[0]}
                class="chart"
                aria-label={streams.map((stream) => catalog.value.channel(stream).label).join(', ')}
                {...dropTarget(index)}
              >
                <TimeChart
                  streams={streams}
                  firstColor={charts.slice(0, index).flat().length}
                  axis={axis}
                  grid={grid}
                  twoAxes={twoAxes}
                  onRemove={(stream) => layout.toggleChart(stream)}
                >
                  <IconButton
                    icon="axes"
                    label="Set the axes"
                    onClick={() => setScaling(streams)}
                  />
                  {index > 0 && (
                    <IconButton icon="up" label="Move up" onClick={() => layout.raise(index)} />
                  )}
                </TimeChart>
              </figure>
            ))}
          </>
        )}
      </Stack>
      {scaling && <ScaleDialog streams={scaling} onClose={() => setScaling(undefined)} />}
    </section>
  );
}
