// Both ends of request and reply in JMS. It answers two requests on one queue, and then makes two on another.
// Arguments: URL QUEUE_TO_ANSWER QUEUE_TO_ASK

import jakarta.jms.*;
import org.apache.qpid.jms.JmsConnectionFactory;

public class JmsRequests {
  public static void main(String[] arguments) throws Exception {
    try (var jms = new JmsConnectionFactory(arguments[0]).createContext()) {
      var requests = jms.createConsumer(jms.createQueue(arguments[1]));
      // JMS programs answer with either of the request's ids.
      for (boolean byMessageId : new boolean[] {true, false}) {
        var request = requests.receive();
        var reply = jms.createTextMessage(request.getBody(String.class).toUpperCase());
        reply.setJMSCorrelationID(byMessageId ? request.getJMSMessageID() : request.getJMSCorrelationID());
        jms.createProducer().send(request.getJMSReplyTo(), reply);
      }

      var temporary = jms.createTemporaryQueue();
      var replies = jms.createConsumer(temporary);
      for (var text : new String[] {"anvil", "fail"}) {
        var request = jms.createTextMessage(text);
        request.setJMSReplyTo(temporary);
        jms.createProducer().send(jms.createQueue(arguments[2]), request);
        var reply = replies.receive();
        System.out.println("reply: " + reply.getJMSCorrelationID().equals(request.getJMSMessageID()) + ", "
            + reply.getBody(String.class) + ", " + reply.getStringProperty("amqp_error_condition"));
      }
    }
  }
}
