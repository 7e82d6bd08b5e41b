// The Java end of docs/brokers/jms.md. It describes COUNT messages from one queue, and sends each kind to another.
// Arguments: URL COUNT

import jakarta.jms.*;
import java.util.List;
import org.apache.qpid.jms.JmsConnectionFactory;

public class JmsManual {
  static final List<Class<?>> KINDS = List.of(
      TextMessage.class, BytesMessage.class, MapMessage.class, StreamMessage.class, ObjectMessage.class, Message.class);

  static String describe(Message message) throws JMSException {
    var kind = KINDS.stream().filter(type -> type.isInstance(message)).findFirst().orElseThrow();
    return kind.getSimpleName() + (message.propertyExists("size") ? ", size = " + message.getIntProperty("size") : "");
  }

  public static void main(String[] arguments) throws Exception {
    try (var jms = new JmsConnectionFactory(arguments[0]).createContext()) {
      var consumer = jms.createConsumer(jms.createQueue("to-java"));
      for (int left = Integer.parseInt(arguments[1]); left > 0; left--) {
        System.out.println("JMS gets " + describe(consumer.receive()));
      }

      var bytes = jms.createBytesMessage();
      bytes.writeBytes(new byte[] {1, 2});
      var map = jms.createMapMessage();
      map.setInt("size", 3);
      var stream = jms.createStreamMessage();
      stream.writeString("first");
      stream.writeInt(2);
      for (var message : List.of(jms.createTextMessage("text"), bytes, map, stream, jms.createMessage())) {
        jms.createProducer().send(jms.createQueue("from-java"), message);
      }
    }
  }
}
