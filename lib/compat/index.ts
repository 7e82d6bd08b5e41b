// What exists only so that programs written for rhea run unchanged. Nothing else in lib/ uses it.

import './endpoints';
import './types';

export { ConnectionEvents, ReceiverEvents, SenderEvents, SessionEvents } from './event_names';
export * from './type_names';
