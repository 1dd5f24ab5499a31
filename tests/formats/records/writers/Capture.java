import io.debezium.embedded.Connect;
import io.debezium.engine.DebeziumEngine;
import io.debezium.transforms.ExtractNewRecordState;
import java.io.PrintWriter;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Properties;
import org.apache.kafka.connect.json.JsonConverter;
import org.apache.kafka.connect.source.SourceRecord;
import org.apache.kafka.connect.storage.Converter;
import org.apache.kafka.connect.storage.StringConverter;

/**
 * Runs Debezium until its standard input ends, and prints each event as Kafka Connect would write
 * it under several settings: a line of sample name, key and value, with tabs between them.
 */
public class Capture {
  static final PrintWriter OUT = new PrintWriter(System.out, true, StandardCharsets.UTF_8);

  public static void main(String[] arguments) throws Exception {
    var properties = new Properties();
    properties.load(Files.newBufferedReader(Path.of(arguments[0])));
    var rewrite = flattening("rewrite");
    var tombstone = flattening("tombstone");
    var withSchema = json(true, "BASE64");
    var bare = json(false, "BASE64");
    var numeric = json(false, "NUMERIC");
    var engine = DebeziumEngine.create(Connect.class).using(properties).notifying(event -> {
      SourceRecord record = event.value();
      print("debezium-schema", withSchema, record);
      print("debezium", numeric, record);
      print("debezium-base64", bare, record);
      print("flattened", numeric, rewrite.apply(record));
      print("connect", withSchema, tombstone.apply(record));
      print("struct", new StringConverter(), tombstone.apply(record));
    }).build();
    new Thread(engine).start();
    System.in.readAllBytes();
    engine.close();
    System.exit(0);
  }

  static ExtractNewRecordState<SourceRecord> flattening(String deletions) {
    var transform = new ExtractNewRecordState<SourceRecord>();
    transform.configure(Map.of("delete.tombstone.handling.mode", deletions));
    return transform;
  }

  static Converter json(boolean schemas, String decimals) {
    var converter = new JsonConverter();
    converter.configure(Map.of("schemas.enable", schemas, "decimal.format", decimals), false);
    return converter;
  }

  static void print(String sample, Converter converter, SourceRecord record) {
    if (record != null) {
      String topic = record.topic();
      byte[] key = converter.fromConnectData(topic, record.keySchema(), record.key());
      byte[] value = converter.fromConnectData(topic, record.valueSchema(), record.value());
      String table = topic.substring(topic.lastIndexOf('.') + 1);
      OUT.println(table + "-" + sample + "\t" + text(key) + "\t" + text(value));
    }
  }

  static String text(byte[] bytes) {
    return bytes == null ? "" : new String(bytes, StandardCharsets.UTF_8);
  }
}
