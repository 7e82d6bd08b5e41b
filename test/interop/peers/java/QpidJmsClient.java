// Qpid JMS against a broker, whose port is the argument. Each public method is a scenario. This prints what
// each one saw as `name: result`, and java_clients.test.ts says what is right.

import jakarta.jms.*;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Enumeration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.apache.qpid.jms.JmsConnectionFactory;

public class QpidJmsClient {
  static final int PATIENCE = 10_000;
  static String port;

  final List<JMSContext> contexts = new ArrayList<>();
  final JMSContext jms = connect("");
  final Queue queue;
  final Topic topic;

  QpidJmsClient(String name) {
    queue = jms.createQueue(name);
    topic = jms.createTopic(name + ".topic");
  }

  /** With no prefetch, `receiveNoWait` asks the broker, so a scenario learns that nothing is left without waiting. */
  JMSContext connect(String options, int mode) {
    var uri = "amqp://127.0.0.1:" + port + "?jms.prefetchPolicy.all=0&jms.forceSyncSend=true" + options;
    var context = new JmsConnectionFactory(uri).createContext(mode);
    contexts.add(context);
    context.start();
    return context;
  }

  JMSContext connect(String options) {
    return connect(options, JMSContext.AUTO_ACKNOWLEDGE);
  }

  static void send(JMSContext from, Destination to, String... bodies) {
    for (var body : bodies) from.createProducer().send(to, body);
  }

  static List<Object> drain(JMSConsumer consumer) throws JMSException {
    var bodies = new ArrayList<Object>();
    for (var next = consumer.receiveNoWait(); next != null; next = consumer.receiveNoWait())
      bodies.add(next.getBody(Object.class));
    return bodies;
  }

  static String failure(Callable<?> attempt) {
    try {
      attempt.call();
      return "no failure";
    } catch (Exception error) {
      return error.getClass().getSimpleName();
    }
  }

  public Object bodies() throws Exception {
    jms.createProducer().send(queue, "text").send(queue, Map.<String, Object>of("n", 1)).send(queue, 2.5);
    jms.createProducer().send(queue, new byte[1 << 20]);
    var consumer = jms.createConsumer(queue);
    return List.of(consumer.receiveBody(String.class), consumer.receiveBody(Map.class),
        consumer.receiveBody(Double.class), consumer.receiveBody(byte[].class).length);
  }

  public Object deliveryDelay() throws Exception {
    var consumer = jms.createConsumer(queue);
    jms.createProducer().setDeliveryDelay(3_600_000).send(queue, "in an hour");
    jms.createProducer().setDeliveryDelay(300).send(queue, "soon");
    var message = consumer.receive(PATIENCE);
    var isDue = System.currentTimeMillis() >= message.getJMSDeliveryTime();
    return List.of(message.getBody(String.class), isDue, drain(consumer));
  }

  public Object browsing() throws Exception {
    for (int priority : List.of(1, 8)) jms.createProducer().setPriority(priority).send(queue, "p" + priority);
    var seen = Collections.list((Enumeration<?>) jms.createBrowser(queue).getEnumeration());
    return List.of(seen.size(), drain(jms.createConsumer(queue)));
  }

  public Object transactions() throws Exception {
    var work = connect("", JMSContext.SESSION_TRANSACTED);
    send(jms, queue, "in");
    var consumer = work.createConsumer(queue);
    var counts = new ArrayList<Integer>();
    for (Runnable end : List.<Runnable>of(work::rollback, work::commit)) {
      counts.add(consumer.receive(PATIENCE).getIntProperty("JMSXDeliveryCount"));
      send(work, queue, "out " + counts.size());
      end.run();
    }
    return List.of(counts, drain(jms.createConsumer(queue)));
  }

  public Object selectorsOnIds() throws Exception {
    var found = new ArrayList<Object>();
    for (var type : List.of("DEFAULT", "UUID", "UUID_STRING")) {
      var client = connect("&jms.messageIDPolicy.messageIDType=" + type);
      var request = client.createTextMessage(type);
      client.createProducer().send(queue, request);
      var id = request.getJMSMessageID();
      jms.createProducer().setJMSCorrelationID(id).send(queue, "reply");
      found.add(drain(client.createConsumer(queue, "JMSCorrelationID = '" + id + "' OR JMSMessageID = '" + id + "'")));
    }
    return found;
  }

  public Object selectorsOnHeaders() throws Exception {
    jms.createProducer().setTimeToLive(600_000).send(queue, "mortal");
    jms.createProducer().setJMSType("t").setDisableMessageTimestamp(true).send(queue, "bare");
    var bare = "JMSExpiration = 0 AND JMSTimestamp = 0 AND JMSXGroupSeq = 0 AND JMSType = 't'";
    var mortal = "JMSExpiration > JMSTimestamp AND JMSDeliveryMode = 'PERSISTENT' AND JMSXDeliveryCount = 1";
    return List.of(drain(jms.createConsumer(queue, bare)), drain(jms.createConsumer(queue, mortal)));
  }

  public Object noLocal() throws Exception {
    var consumer = jms.createConsumer(topic, null, true);
    send(jms, topic, "mine");
    send(connect(""), topic, "theirs");
    return drain(consumer);
  }

  public Object durableNoLocal() throws Exception {
    try (var earlier = connect("&jms.clientID=quiet")) {
      earlier.createDurableConsumer(topic, "s", null, true);
    }
    var later = connect("&jms.clientID=quiet");
    send(later, topic, "mine");
    send(jms, topic, "theirs");
    return drain(later.createDurableConsumer(topic, "s", null, true));
  }

  public Object unsubscribe() throws Exception {
    var consumer = connect("").createSharedDurableConsumer(topic, "s");
    Callable<?> unsubscribe = () -> {
      jms.unsubscribe("s");
      return null;
    };
    var whileInUse = failure(unsubscribe);
    send(jms, topic, "kept");
    var received = drain(consumer);
    consumer.close();
    return List.of(whileInUse, received, failure(unsubscribe), failure(unsubscribe));
  }

  public Object sharedSubscription() throws Exception {
    var first = jms.createSharedConsumer(topic, "s");
    var second = connect("").createSharedConsumer(topic, "s");
    send(jms, topic, "a", "b");
    return List.of(first.receiveBody(String.class, PATIENCE), drain(second), drain(first));
  }

  public Object temporaryTopic() throws Exception {
    var temporary = jms.createTemporaryTopic();
    var other = connect("");
    send(other, temporary, "early");
    var received = new ArrayList<Object>();
    try (var first = jms.createConsumer(temporary); var second = jms.createConsumer(temporary)) {
      send(other, temporary, "a", "b");
      received.addAll(List.of(drain(first), drain(second)));
    }
    var name = temporary.getTopicName();
    temporary.delete();
    received.add(failure(() -> other.createProducer().send(other.createTopic(name), "late")));
    return received;
  }

  public Object replyToTemporaryQueue() throws Exception {
    var replies = jms.createTemporaryQueue();
    jms.createProducer().setJMSReplyTo(replies).send(queue, "question");
    var server = connect("");
    send(server, server.createConsumer(queue).receive(PATIENCE).getJMSReplyTo(), "answer");
    return drain(jms.createConsumer(replies));
  }

  public Object clientId() {
    var holder = connect("&jms.clientID=only");
    var second = failure(() -> connect("&jms.clientID=only"));
    holder.close();
    return List.of(second, failure(() -> connect("&jms.clientID=only")));
  }

  public Object expiryQueue() throws Exception {
    jms.createProducer().setTimeToLive(1).send(queue, "stale");
    var moved = jms.createConsumer(jms.createQueue("expired")).receive(PATIENCE);
    return List.of(moved.getBody(String.class), moved.getJMSExpiration());
  }

  public static void main(String[] args) throws Exception {
    port = args[0];
    for (Method scenario : QpidJmsClient.class.getDeclaredMethods()) {
      if (scenario.getModifiers() != Modifier.PUBLIC) continue;
      var client = new QpidJmsClient(scenario.getName());
      try {
        System.out.println(scenario.getName() + ": " + scenario.invoke(client));
      } catch (ReflectiveOperationException error) {
        System.out.println(scenario.getName() + ": " + error.getCause());
      }
      client.contexts.forEach(JMSContext::close);
    }
  }
}
