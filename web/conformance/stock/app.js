// The smallest app that the streetscape.gl documentation describes, with nothing patched.
import React from 'react';
import { render } from 'react-dom';
import { LogViewer, VIEW_MODE, XVIZLiveLoader, XVIZPanel, XVIZStreamLoader } from 'streetscape.gl';

const query = new URLSearchParams(location.search);
const serverConfig = { serverUrl: query.get('server'), defaultLogLength: 30 };
const log = query.has('log')
  ? new XVIZStreamLoader({ logGuid: query.get('log'), serverConfig, worker: false })
  : new XVIZLiveLoader({ serverConfig, worker: false });
log.on('error', (_, error) => console.error('loader error', JSON.stringify(error)));
log.connect();
window.log = log;

const h = React.createElement;
const panels = query.getAll('panel').map((name) => h(XVIZPanel, { key: name, log, name }));
render(
  h(
    'div',
    { style: { display: 'flex', height: '100vh', fontFamily: 'sans-serif' } },
    h('div', { id: 'panels', style: { width: 460, overflow: 'auto' } }, panels),
    h(
      'div',
      { id: 'scene', style: { flex: 1, position: 'relative' } },
      h(LogViewer, { log, showMap: false, viewMode: VIEW_MODE.PERSPECTIVE }),
    ),
  ),
  document.body.appendChild(document.createElement('div')),
);
