// Qpid Broker-J, as broker-j.json describes it. java.ts sets the system properties, which that file reads too.

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.apache.qpid.server.SystemLauncher;

public class BrokerJ {
  public static void main(String[] arguments) throws Exception {
    var files = Path.of(System.getProperty("peer.files"));
    // The memory store refuses a durable message unless it is told to pretend.
    System.setProperty("qpid.tests.mms.messagestore.persistence", "true");
    System.setProperty("qpid.work_dir", System.getProperty("peer.data"));
    System.setProperty("peer.virtual_host", Files.readString(files.resolve("broker-j-host.json")));

    var broker = new SystemLauncher();
    broker.startup(Map.of(
        "type", "Memory",
        "initialConfigurationLocation", files.resolve("broker-j.json").toUri().toString()));
    System.out.println("The broker is ready.");
    System.in.read();
    broker.shutdown();
    System.exit(0);
  }
}
