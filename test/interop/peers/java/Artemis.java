// Artemis with no logins. One port takes AMQP, AMQP over WebSocket and Core. java.ts sets the system properties.

import java.io.File;
import org.apache.activemq.artemis.api.core.SimpleString;
import org.apache.activemq.artemis.core.config.impl.ConfigurationImpl;
import org.apache.activemq.artemis.core.server.ActiveMQServers;
import org.apache.activemq.artemis.core.server.JournalType;
import org.apache.activemq.artemis.core.settings.impl.AddressSettings;

public class Artemis {
  static String acceptor(String port) {
    return "tcp://127.0.0.1:" + Integer.getInteger(port) + "?amqpCredits=1000;amqpLowCredits=300";
  }

  public static void main(String[] arguments) throws Exception {
    // These two addresses are in the broker.xml that `artemis create` writes.
    var everyAddress = new AddressSettings();
    everyAddress.setDeadLetterAddress(SimpleString.of("DLQ"));
    everyAddress.setExpiryAddress(SimpleString.of("ExpiryQueue"));

    var configuration = new ConfigurationImpl();
    configuration.setBrokerInstance(new File(System.getProperty("peer.data")));
    configuration.setJournalType(JournalType.NIO);
    configuration.setSecurityEnabled(false);
    configuration.setJMXManagementEnabled(false);
    // Otherwise a nearly full disk would stop every sender.
    configuration.setMaxDiskUsage(-1);
    configuration.addAddressSetting("#", everyAddress);
    configuration.addAcceptorConfiguration("plain", acceptor("peer.amqp"));
    configuration.addAcceptorConfiguration("tls", acceptor("peer.amqps")
        + ";sslEnabled=true;keyStorePath=" + System.getProperty("javax.net.ssl.keyStore")
        + ";keyStorePassword=" + System.getProperty("javax.net.ssl.keyStorePassword"));

    var server = ActiveMQServers.newActiveMQServer(configuration);
    server.start();
    if (!server.isActive()) System.exit(1);
    System.out.println("The broker is ready.");
    System.in.read();
    server.stop();
    System.exit(0);
  }
}
