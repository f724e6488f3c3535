import { CHANNEL_DRAG } from '../ChannelTree';
import { useSession } from '../hooks';
import { IconButton } from '../Icon';
import { Stack } from './Stack';
import { TimeChart, timeAxis } from './TimeChart';

export function Charts() {
  const { layout, clock, catalog, loader } = useSession();
  const charts = layout.charts.value;
  const axis = timeAxis(clock);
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
      <Stack axis={axis}>
        {(grid) =>
          charts.map((streams, index) => (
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
                onRemove={(stream) => layout.toggleChart(stream)}
              >
                {index > 0 && (
                  <IconButton icon="up" label="Move up" onClick={() => layout.raise(index)} />
                )}
              </TimeChart>
            </figure>
          ))
        }
      </Stack>
    </section>
  );
}
