// The name of every option, against which slips are found. A test compares these lists with the types.

import { Vocabulary } from '../../codec/vocabulary';

const ENDPOINT = 'offered_capabilities desired_capabilities properties';

const INHERITED = `autoaccept autosettle bigint credit_mode credit_threshold credit_window decode max_message_size
  resend_unsettled stream treat_modified_as_released`;

const LINK = `${ENDPOINT} ${INHERITED} name queue topic source target snd_settle_mode rcv_settle_mode unsettled`;

const CONNECTION = `${ENDPOINT} ${INHERITED} id container_id channel_max idle_time_out incoming_locales
  outgoing_locales signed_integers session_buffer_size sender_options receiver_options coordinator
  before_links reply_address transport host hostname port tcp_no_delay websocket_options connection_details
  connect_timeout close_timeout linger`;

const LIMITS = `max_depth max_elements max_empty_elements max_endpoint_size max_frame_size max_handshake_frame_size
  max_links max_partial_size max_queued_bytes max_queued_deliveries max_text_size max_transaction_size`;

const RECONNECT = `reconnect reconnect_exponent reconnect_jitter reconnect_limit initial_reconnect_delay
  initial_reconnect_limit max_reconnect_delay failover randomize_failover follow_failover_list follow_redirects
  non_fatal_errors all_errors_non_fatal`;

const LOGIN = `username password token credentials enable_sasl_external require_sasl sasl_allow_insecure sasl_enabled
  sasl_init_hostname sasl_mechanisms sasl_server_mechanisms scram_min_iterations scram_max_iterations`;

const OF_NODE = `allowHalfOpen ALPNProtocols autoSelectFamily autoSelectFamilyAttemptTimeout blockList ca cert
  checkServerIdentity ciphers crl dhparam ecdhCurve enableTrace handshakeTimeout highWaterMark honorCipherOrder
  ipv6Only keepAlive keepAliveInitialDelay key localAddress localPort maxVersion minDHSize minVersion noDelay
  passphrase pauseOnConnect pfx pskCallback readableAll rejectUnauthorized requestCert reusePort secureContext
  secureOptions secureProtocol servername sessionIdContext sessionTimeout sigalgs SNICallback ticketKeys
  writableAll`;

/** Options with such everyday names that a near miss, such as `servers`, is more likely the application's own. */
const EVERYDAY = `agent backlog exclusive family headers hints lookup origin path server session signal socket timeout`;

/** rhea-promise reads these itself and then passes them on, and they happen to look like slips. */
const OF_RHEA_PROMISE = 'onSettled webSocketOptions';

/** One object may serve a container, its clients and its listeners, so they share their names. */
export const CONNECTION_OPTIONS = /* @__PURE__ */ new Vocabulary(
  `${CONNECTION} ${LIMITS} ${RECONNECT} ${LOGIN} ${OF_NODE}`,
  `${EVERYDAY} ${OF_RHEA_PROMISE}`,
);

export const LINK_OPTIONS = /* @__PURE__ */ new Vocabulary(LINK, OF_RHEA_PROMISE);

export const WORKER_OPTIONS = /* @__PURE__ */ new Vocabulary(`${LINK} concurrency retry`);

/** A requester's other options are checked by its links. */
export const REQUESTER_OPTIONS = /* @__PURE__ */ new Vocabulary('reply_to');

export const RETRY_OPTIONS = /* @__PURE__ */ new Vocabulary('attempts delay multiplier max_delay');

export const TERMINUS_FIELDS = /* @__PURE__ */ new Vocabulary(`address capabilities default_outcome
  distribution_mode durable dynamic dynamic_node_properties expiry_policy filter outcomes timeout`);

export const WAIT_OPTIONS = /* @__PURE__ */ new Vocabulary('timeout signal tag format length');
