import 'uplot/dist/uPlot.min.css';
import './styles/base.css';
import './styles/controls.css';
import './styles/logs.css';
import './styles/transport.css';
import './styles/scene.css';
import './styles/workspace.css';
import './styles/charts.css';
import './styles/panels.css';
import './styles/dialogs.css';
import './styles/alarms.css';
import './styles/phone.css';
import { render } from 'preact';
import { adoptTokenFromAddress } from './protocol/token';
import { App } from './ui/App';

adoptTokenFromAddress();
render(<App />, document.getElementById('app') as HTMLElement);
