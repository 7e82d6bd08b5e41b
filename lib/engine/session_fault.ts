import { ProtocolError } from '../codec/errors';

/** A peer's breach of the protocol that spoils only the session on which it came (part 2, section 2.5.5). */
export class SessionFault extends ProtocolError {}
