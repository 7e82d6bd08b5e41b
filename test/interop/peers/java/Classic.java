// ActiveMQ Classic, which lets in any user. java.ts sets the system properties.

import org.apache.activemq.broker.BrokerService;

public class Classic {
  static final long GIBIBYTE = 1L << 30;

  public static void main(String[] arguments) throws Exception {
    var broker = new BrokerService();
    broker.setDataDirectory(System.getProperty("peer.data"));
    broker.setUseJmx(false);
    broker.setSchedulerSupport(true);

    // The defaults are more than the heap, and than many disks.
    var limits = broker.getSystemUsage();
    limits.getMemoryUsage().setLimit(GIBIBYTE / 2);
    limits.getStoreUsage().setLimit(GIBIBYTE);
    limits.getTempUsage().setLimit(GIBIBYTE);
    limits.getJobSchedulerUsage().setLimit(GIBIBYTE);

    broker.addConnector("amqp://127.0.0.1:" + Integer.getInteger("peer.amqp"));
    broker.addConnector("amqp+ssl://127.0.0.1:" + Integer.getInteger("peer.amqps"));
    broker.start();
    System.out.println("The broker is ready.");
    System.in.read();
    broker.stop();
    System.exit(0);
  }
}
