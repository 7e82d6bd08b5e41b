// Every `typings/NAME` of rhea leads here: the main entry's types, and those that only such paths have.

import './additions.js';
import type * as api from '../dist/types/index.js';

export * from '../dist/types/index.js';
export type { TypeDesc } from '../dist/types/codec/typed.js';
export type { CompositeDefinition as ICompositeType } from '../dist/types/codec/composite.js';
export type { CommonConnectionOptions } from '../dist/types/reactor/options.js';
export type {
  BufferReader as Reader,
  BufferWriter as Writer,
} from '../dist/types/compat/reader_and_writer.js';

export type ClientConnectionOptions = api.ConnectionOptions;
export type NetTransportOptions = Pick<api.ConnectionOptions, 'host' | 'port'> & { transport?: 'tcp' };
export type TlsTransportOptions = TlsClientConnectionOptions;
export type NetClientConnectionOptions = api.ConnectionOptions & { transport?: 'tcp' };
export type TlsClientConnectionOptions = api.ConnectionOptions & { transport: 'tls' | 'ssl' };
export type NetServerConnectionOptions = api.ServerConnectionOptions & { transport?: 'tcp' };
export type ReleaseParameters = NonNullable<Parameters<api.Delivery['release']>[0]>;
export type EndpointState = api.Connection['state'];

export type Field = NonNullable<Parameters<api.Types['define_composite']>[0]['fields']>[number];
export type serverMechanisms = api.Sasl['server_mechanisms'];
export type clientMechanisms = api.Sasl['client_mechanisms'];

export type filter = api.Filter;
export type message = api.MessageUtil;
export type sasl = api.Sasl;
export type types = api.Types;
