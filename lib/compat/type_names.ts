// rhea's names for types that have another name here.

import type { DecodeError } from '../codec/errors';
import type { filter, message } from '../codec/namespaces';
import type { AnyFields, Target } from '../codec/field_types';
import type { Link } from '../reactor/link';
import type { ServerConnectionOptions } from '../reactor/options';
import type { sasl } from '../sasl/mechanism_sets';

export type link = Link<any>;
export type MessageAnnotations = AnyFields;
export type DeliveryAnnotations = AnyFields;
export type MessageFooter = AnyFields;
export type BaseTerminusOptions = Omit<Target, 'address'>;
export type TargetTerminusOptions = Target;
export type TerminusOptions = Target & { address: string };
export type TlsServerConnectionOptions = ServerConnectionOptions & { transport: 'tls' | 'ssl' };
export type TypeError = DecodeError;
export type MessageUtil = typeof message;
export type Filter = typeof filter;
export type Sasl = typeof sasl;
