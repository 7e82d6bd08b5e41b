// Reads three messages from one queue and prints the kind and the text of each, with what is not ASCII as numbers.
// Then sends the same JSON to a second queue in each way that JMS has. Arguments: URL, first queue, second queue.
import static java.nio.charset.StandardCharsets.*;

import jakarta.jms.*;
import java.io.*;
import java.util.stream.Collectors;
import java.util.zip.*;
import org.apache.qpid.jms.JmsConnectionFactory;

public class Bodies {
  static final String NAME = "Zo\u00eb";
  static final String JSON = "{\"name\":\"" + NAME + "\"}";

  static String describe(Message message) throws Exception {
    if (message instanceof TextMessage text) return "text " + text.getText();
    var inflated = new GZIPInputStream(new ByteArrayInputStream(message.getBody(byte[].class)));
    return "gzip " + new String(inflated.readAllBytes(), UTF_8);
  }

  public static void main(String[] args) throws Exception {
    try (var connection = new JmsConnectionFactory("guest", "guest", args[0]).createConnection()) {
      connection.start();
      var session = connection.createSession();
      var consumer = session.createConsumer(session.createQueue(args[1]));
      for (int i = 0; i < 3; i++) {
        var characters = describe(consumer.receive(20_000)).chars();
        System.out.println("got: "
            + characters.mapToObj(c -> c < 128 ? Character.toString(c) : "<" + c + ">").collect(Collectors.joining()));
      }

      var producer = session.createProducer(session.createQueue(args[2]));
      producer.send(session.createTextMessage(JSON));
      for (var charset : new java.nio.charset.Charset[] {UTF_8, UTF_16}) {
        var bytes = session.createBytesMessage();
        bytes.writeBytes(JSON.getBytes(charset));
        producer.send(bytes);
      }
      var map = session.createMapMessage();
      map.setString("name", NAME);
      producer.send(map);
    }
  }
}
