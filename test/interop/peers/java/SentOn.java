// Sends each kind of JMS message to one queue, and expects another program to send them on to a second queue.
// Prints, for each, what JMS sees of the original and of the copy. Arguments: URL, first queue, second queue.
import jakarta.jms.*;
import java.util.*;
import org.apache.qpid.jms.JmsConnectionFactory;

public class SentOn {
  static final List<Object> PROPERTIES = List.of(true, (byte) 1, (short) 2, 3, 4L, -4L, Long.MAX_VALUE, 1.5f, 2.0, "a");
  static final List<Object> ONLY_IN_BODIES = List.of('x', new byte[8]);
  static final List<String> IDS = List.of("ID:AMQP_ULONG:7", "ID:AMQP_UUID:" + UUID.randomUUID(),
      "ID:AMQP_BINARY:00112233445566778899AABBCCDDEEFF", "ID:text", "text");

  static String typed(Object value) {
    return value instanceof byte[] bytes ? Arrays.toString(bytes) : value.getClass().getSimpleName() + " " + value;
  }

  static String describe(Message message) throws JMSException {
    var seen = new ArrayList<Object>(List.of(message.getClass().getSimpleName(), message.getJMSMessageID(),
        message.getJMSCorrelationID(), message.getJMSReplyTo() instanceof Topic, message.getJMSDeliveryTime()));
    for (int i = 0; i < PROPERTIES.size(); i++) seen.add(typed(message.getObjectProperty("p" + i)));
    int count = PROPERTIES.size() + ONLY_IN_BODIES.size();
    if (message instanceof MapMessage map) {
      for (int i = 0; i < count; i++) seen.add(typed(map.getObject("v" + i)));
    } else if (message instanceof StreamMessage stream) {
      stream.reset();
      for (int i = 0; i < count; i++) seen.add(typed(stream.readObject()));
    } else if (message.getBody(Object.class) != null) {
      seen.add(typed(message.getBody(Object.class)));
    }
    return seen.toString();
  }

  public static void main(String[] args) throws Exception {
    try (var connection = new JmsConnectionFactory("guest", "guest", args[0]).createConnection()) {
      connection.start();
      var session = connection.createSession();
      var producer = session.createProducer(session.createQueue(args[1]));
      var consumer = session.createConsumer(session.createQueue(args[2]));
      var map = session.createMapMessage();
      var stream = session.createStreamMessage();
      var values = new ArrayList<>(PROPERTIES);
      values.addAll(ONLY_IN_BODIES);
      for (int i = 0; i < values.size(); i++) {
        map.setObject("v" + i, values.get(i));
        stream.writeObject(values.get(i));
      }
      var bytes = session.createBytesMessage();
      bytes.writeInt(7);
      int sent = 0;
      for (var message : List.of(session.createTextMessage("hello"), map, stream, bytes,
          session.createObjectMessage(5L), session.createMessage())) {
        for (int i = 0; i < PROPERTIES.size(); i++) message.setObjectProperty("p" + i, PROPERTIES.get(i));
        message.setJMSCorrelationID(IDS.get(sent++ % IDS.size()));
        message.setJMSReplyTo(session.createTopic("replies"));
        producer.send(message);
        System.out.println("sent: " + describe(message));
        var copy = consumer.receive(20_000);
        System.out.println("got: " + (copy == null ? "nothing" : describe(copy)));
      }
    }
  }
}
