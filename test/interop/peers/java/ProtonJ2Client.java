// Qpid ProtonJ2 against a broker, whose port is the argument. Each public method is a scenario. This prints what
// each one saw as `name: result`, and java_clients.test.ts says what is right.

import static java.util.concurrent.TimeUnit.SECONDS;

import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import org.apache.qpid.protonj2.client.*;
import org.apache.qpid.protonj2.client.exceptions.ClientConnectionRemotelyClosedException;
import org.apache.qpid.protonj2.types.UnsignedLong;

public class ProtonJ2Client {
  static int port;

  final String address;
  final Client client;
  final Connection connection;

  ProtonJ2Client(String name) throws Exception {
    address = "proton." + name;
    client = Client.create(new ClientOptions().id(address));
    connection = connect(new ConnectionOptions());
  }

  Connection connect(ConnectionOptions options) throws Exception {
    return client.connect("127.0.0.1", port, options).openFuture().get();
  }

  static void send(Connection from, String to, String... bodies) throws Exception {
    try (var sender = from.openSender(to)) {
      for (var body : bodies) sender.send(Message.create(body)).awaitAccepted();
    }
  }

  /** Options for a receiver that `drain` can read. */
  static ReceiverOptions pulling(String... capabilities) {
    var options = new ReceiverOptions().creditWindow(0);
    if (capabilities.length > 0) options.sourceOptions().capabilities(capabilities);
    return options;
  }

  static List<Object> drain(Receiver receiver) throws Exception {
    receiver.openFuture().get().addCredit(100).drain().get();
    var bodies = new ArrayList<Object>();
    while (receiver.queuedDeliveries() > 0) bodies.add(receiver.receive().message().body());
    return bodies;
  }

  public Object outcomes() throws Exception {
    send(connection, address, "a");
    var receiver = connection.openReceiver(address, new ReceiverOptions().autoAccept(false));
    var released = receiver.receive(10, SECONDS).release();
    var failed = receiver.receive(10, SECONDS).modified(true, false);
    var rejected = receiver.receive(10, SECONDS).reject("amqp:invalid-field", "unreadable");
    receiver.close();
    var counts = new ArrayList<Long>();
    for (var delivery : List.of(released, failed, rejected)) counts.add(delivery.message().deliveryCount());
    return List.of(counts, drain(connection.openReceiver(address, pulling())));
  }

  public Object selector() throws Exception {
    var id = UUID.randomUUID();
    var sender = connection.openSender(address);
    for (var each : List.of(UUID.randomUUID(), id))
      sender.send(Message.create(each == id ? "wanted" : "other").correlationId(each)).awaitAccepted();
    var options = pulling();
    var text = "JMSCorrelationID = 'ID:AMQP_UUID:" + id + "'";
    options.sourceOptions().addFilter("selector", UnsignedLong.valueOf(0x468C_00000004L), text);
    return drain(connection.openReceiver(address, options));
  }

  public Object durableSubscription() throws Exception {
    connection.openDurableReceiver(address, "s", pulling("topic")).openFuture().get().detach();
    send(connection, address, "while detached");
    var resumed = connection.openDurableReceiver(address, "s", pulling("topic"));
    var kept = drain(resumed);
    resumed.close();
    send(connection, address, "after the close");
    return List.of(kept, drain(connection.openDurableReceiver(address, "s", pulling("topic"))));
  }

  public Object dynamicAddress() throws Exception {
    var replies = connection.openDynamicReceiver(null, pulling());
    connect(new ConnectionOptions()).send(Message.create("reply").to(replies.address())).awaitAccepted();
    return drain(replies);
  }

  public Object transactions() throws Exception {
    var session = connection.openSession();
    var sender = session.openSender(address);
    for (var commits : List.of(false, true)) {
      session.beginTransaction();
      sender.send(Message.create(commits ? "committed" : "rolled back")).awaitSettlement();
      if (commits) session.commitTransaction();
      else session.rollbackTransaction();
    }
    return drain(connection.openReceiver(address, pulling()));
  }

  public Object streams() throws Exception {
    var content = new byte[4 << 20];
    for (int i = 0; i < content.length; i++) content[i] = (byte) (i % 251);
    var sender = connection.openStreamSender(address);
    var aborted = sender.beginMessage();
    aborted.body().write(content, 0, 1 << 19);
    aborted.abort();
    var whole = sender.beginMessage();
    try (var body = whole.body()) {
      body.write(content);
    }
    whole.tracker().awaitAccepted();
    var received = connection.openStreamReceiver(address).receive(10, SECONDS).message().body().readAllBytes();
    return Arrays.equals(content, received);
  }

  public Object webSocket() throws Exception {
    var options = new ConnectionOptions();
    options.transportOptions().useWebSockets(true);
    var other = connect(options);
    send(other, address, "a", "b");
    return drain(other.openReceiver(address, pulling()));
  }

  public Object soleConnection() throws Exception {
    var options = new ConnectionOptions().desiredCapabilities("sole-connection-for-container");
    var second = client.connect("127.0.0.1", port, options);
    try {
      send(second, address, "a");
      return "let in";
    } catch (ClientConnectionRemotelyClosedException refusal) {
      return refusal.getErrorCondition().condition();
    }
  }

  public static void main(String[] args) throws Exception {
    port = Integer.parseInt(args[0]);
    for (Method scenario : ProtonJ2Client.class.getDeclaredMethods()) {
      if (scenario.getModifiers() != Modifier.PUBLIC) continue;
      var user = new ProtonJ2Client(scenario.getName());
      try {
        System.out.println(scenario.getName() + ": " + scenario.invoke(user));
      } catch (ReflectiveOperationException error) {
        System.out.println(scenario.getName() + ": " + error.getCause());
      }
      user.client.close();
    }
  }
}
