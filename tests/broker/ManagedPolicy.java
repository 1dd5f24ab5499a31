import java.util.Map;
import java.util.Set;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/**
 * Refuses the topic settings that managed services refuse, going by their documentation.
 *
 * <p>A topic whose name starts with "confluent" may have segments of 50 MiB or more, as on
 * Confluent Cloud. Any other has only the settings that MSK Serverless allows.
 */
public class ManagedPolicy implements CreateTopicPolicy {
    private static final Set<String> ALLOWED = Set.of(
        "cleanup.policy", "compression.type", "max.message.bytes", "message.timestamp.type",
        "retention.bytes", "retention.ms");

    @Override
    public void validate(RequestMetadata request) {
        if (request.topic().startsWith("__")) {
            return;
        }
        request.configs().forEach((name, value) -> {
            boolean isLargeSegment = name.equals("segment.bytes") && Long.parseLong(value) >= 50 << 20;
            if (!ALLOWED.contains(name) && !(isLargeSegment && request.topic().startsWith("confluent"))) {
                throw new PolicyViolationException(name + " may not be set to " + value);
            }
        });
    }

    @Override
    public void configure(Map<String, ?> settings) {}

    @Override
    public void close() {}
}
