import { enumName } from '../protocol/messages';
import { CAMERA_MODES, CLOUD_COLORS } from '../state/arrangement';
import { Choice } from './Choice';
import { useSession } from './hooks';
import { IconButton } from './Icon';

/** The scene's own controls: its camera, its clouds' colours and the start line. */
export function SceneTools({ onResetCamera }: { onResetCamera(): void }) {
  const { layout, catalog, lineLaps, hasPast } = useSession();
  const { streams, isTelemetry, info } = catalog.value;
  const hasClouds = catalog.value.drawn.some(
    (stream) => enumName(streams.get(stream)?.primitive_type) === 'POINT',
  );
  const [placing, isPlaced] = [lineLaps.placing.value, layout.startLine.value !== undefined];
  return (
    <div class="scene-tools">
      <Choice
        label="Camera"
        look="segments"
        options={CAMERA_MODES}
        chosen={layout.camera.value}
        onChoose={(mode) => {
          if (mode === layout.camera.value) onResetCamera();
          layout.camera.value = mode;
        }}
      />
      {hasClouds && (
        <select
          aria-label="Colour clouds by"
          title="Colour point clouds by"
          value={layout.cloudColor.value}
          onChange={({ currentTarget }) => {
            layout.cloudColor.value = CLOUD_COLORS[currentTarget.selectedIndex] ?? 'own';
          }}
        >
          {CLOUD_COLORS.map((by) => (
            <option key={by} value={by}>
              {by === 'own' ? 'Own colours' : `By ${by}`}
            </option>
          ))}
        </select>
      )}
      {isTelemetry && hasPast && (info.position === 'geographic' || info.position === 'local') && (
        <IconButton
          icon="flag"
          label={isPlaced ? 'Remove the start line' : 'Make laps from a start line'}
          pressed={placing || isPlaced}
          onClick={() => {
            lineLaps.placing.value = !placing && !isPlaced;
            layout.startLine.value = undefined;
          }}
        />
      )}
      {placing && <span class="prompt">Click the track</span>}
    </div>
  );
}
