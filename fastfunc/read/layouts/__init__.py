"""Line formats that are written as layouts, and the table of the built-in ones.

A layout is in the syntax of nginx's `log_format`. Those here may also use:

    «a¦b»         the first of these versions that fits
    «a»           a, if it is there
    «a…»          the same, at a line's end, where it is looked at only if it has a wanted field
    ␣             one space or more
    ${name:kind}  a variable of a kind in `variables.py`
    ${name=text}  just this text, as a variable
    ${_}          a word that is no field

More words may follow the end of a layout, since servers add to their formats.
"""

from typing import NamedTuple


class BuiltIn(NamedTuple):
    title: str
    layout: str
    start: str  # a regular expression for the start of a line that votes for the format
    sample: str
    usual: tuple[str, ...] = ()  # the fields of a command that names none, if not all of them
    wraps: bool = False  # whether it is an envelope, whose `message` may be of another format
    sure_start: str = ""  # a stricter expression, if other text may match `start` too


def _any_of(*versions: str) -> str:
    return f"«{'¦'.join(versions)}»"


def _as_far_as_it_goes(words: str) -> str:
    return "".join(f"« {word}" for word in words.split()) + "…»" * len(words.split())


_IP = r"(\d+(\.\d+){3}|[\da-fA-F]*:[\da-fA-F]*:[\da-fA-F:.]+)"
_ISO = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)"
_COLOUR = "«\x1b[${_}m»"

# A user's name may hold a bracket, so the usual time, which starts with a digit, is tried first.
_USER = _any_of('$user [${time:day}] "', '${user:word} [$time] "')
_REQUEST = '$request" $status ' + _any_of(
    '$bytes "«$referrer" "$agent"« "${forwarded_for:ip_or_dash}"…»¦$referrer"»', "$bytes"
)
_AFTER_CLIENT = r' .{0,300}? \[[^\]]{8,40}\] "'
_ACCESS_SAMPLE = '- - [01/Mar/2025:10:00:07 +0000] "GET /a?b HTTP/1.1" 200 512 "-" "curl/8.5.0"'
_ACCESS_FIELDS = (
    *("client", "user", "time", "method", "path"),
    *("protocol", "status", "bytes", "referrer", "agent"),
)

_BALANCED = (
    "${time:stamp} $elb $client:$client_port $target ${request_processing_time:number} "
    "${target_processing_time:number} ${response_processing_time:number} $elb_status_code "
    '$target_status_code $received_bytes $sent_bytes "$request"'
)
_HAPROXY_LOAD = "$actconn/$feconn/$beconn/$srv_conn/$retries $srv_queue/$backend_queue"
_APACHE_CLIENT = "[client «$client:${client_port:number}]¦$client]» "
_APACHE_MESSAGE = "«$message, referer: ${referrer:text}¦$message»"

BUILT_IN = {
    "cri": BuiltIn(
        "Kubernetes' files of container logs",
        "${time:stamp} «${stream=stdout}¦${stream=stderr}» «${tag=P}¦${tag=F}»« $message»",
        _ISO + r" std(out|err) [PF]( |$)",
        "2025-03-01T10:00:07.123456789Z stdout F ready",
        ("time", "stream", "message"),
        wraps=True,
    ),
    "kubectl": BuiltIn(
        "`kubectl logs --prefix`",
        "[pod/$pod/$container]« $message»",
        r"\[pod/[^\s/]+/[^\s/]+\]( |$)",
        "[pod/web-5d9c/nginx] ready",
        wraps=True,
    ),
    "compose": BuiltIn(
        "`docker compose logs`",
        f"{_COLOUR}$container␣|« »{_COLOUR}$message",
        r"(\x1b\[[\d;]+m)?[a-zA-Z\d][\w.-]* +\|( |\x1b|$)",
        "web-1  | ready",
        wraps=True,
        sure_start=r"\x1b|\S+[-_]\d+ ",
    ),
    "alb": BuiltIn(
        "AWS Application Load Balancer",
        f"$type {_BALANCED}"
        + _as_far_as_it_goes(
            '"$user_agent" $ssl_cipher $ssl_protocol $target_group_arn "$trace_id" "$domain_name" '
            '"$chosen_cert_arn" $matched_rule_priority $request_creation_time "$actions_executed" '
            '"$redirect_url" "$error_reason" "$target_list" "$target_status_code_list" '
            '"$classification" "$classification_reason" $conn_trace_id'
        ),
        rf"[a-z\d]+ {_ISO} \S+ \S+:\d+ \S+ -?\d",
        "https 2025-03-01T10:00:07.186000Z app/demo/0a1b 192.0.2.10:40000 10.0.0.8:80 0.001 0.002 "
        '0.000 200 200 30 400 "GET https://example.com:443/a?b HTTP/1.1" "curl/8.5.0" - -',
    ),
    "elb": BuiltIn(
        "AWS Classic Load Balancer",
        _BALANCED + _as_far_as_it_goes('"$user_agent" $ssl_cipher $ssl_protocol'),
        _ISO + r" \S+ \S+:\d+ \S+( -?[\d.]+){3} ",
        "2025-03-01T10:00:07.186000Z demo 192.0.2.10:40000 10.0.0.8:80 0.000073 0.001048 0.000057 "
        '200 200 0 29 "GET http://example.com:80/a?b HTTP/1.1" "curl/8.5.0" - -',
    ),
    "timestamps": BuiltIn(
        "`--timestamps` of `kubectl logs`, `docker logs` and `docker compose logs`",
        "${time:stamp}« $message»",
        _ISO + "( |$)",
        "2025-03-01T10:00:07.123456789Z ready",
        wraps=True,
        sure_start=r"\S+\.\d{9}Z ",
    ),
    "nlb": BuiltIn(
        "AWS Network Load Balancer",
        "$type ${version:number} ${time:stamp} $elb $listener $client:$client_port $destination "
        "${connection_time:number} $tls_handshake_time $received_bytes $sent_bytes"
        + _as_far_as_it_goes(
            "$incoming_tls_alert $chosen_cert_arn $chosen_cert_serial $tls_cipher "
            "$tls_protocol_version $tls_named_group $domain_name $alpn_fe_protocol "
            "$alpn_be_protocol $alpn_client_preference_list $tls_connection_creation_time"
        ),
        r"tls \d\.\d \d{4}-\S+ net/",
        "tls 2.0 2025-03-01T10:00:07 net/demo/0a1b 2c3d 192.0.2.10:40000 10.0.0.8:443 5 2 98 246",
    ),
    "s3": BuiltIn(
        "Amazon S3 server access",
        "$bucket_owner $bucket [$time] ${remote_ip:address} $requester $request_id $operation $key "
        '«"$request"¦-» $http_status $error_code $bytes_sent $object_size $total_time '
        '$turn_around_time «"$referer"¦${referer=-}» «"$user_agent"¦${user_agent=-}»'
        + _as_far_as_it_goes(
            "$version_id $host_id $signature_version $cipher_suite $authentication_type "
            "$host_header $tls_version $access_point_arn $acl_required"
        ),
        r"\S+ \S+ \[\d\d/[^\]]+\] \S+ \S+ \S+ [A-Z\d]+\.\S+ ",
        "0a1b demo [01/Mar/2025:10:00:07 +0000] 192.0.2.10 - 3E57 REST.GET.OBJECT a "
        '"GET /a?b HTTP/1.1" 200 - 140 140 9 8 "-" "curl/8.5.0" -',
    ),
    "haproxy": BuiltIn(
        "HAProxy: HTTP, TCP, connection and error lines",
        "«<${_:number}>»"
        + _any_of(
            "Connect from $client:$client_port to $destination ($frontend/$mode)",
            "$client:$client_port [${time:day}] "
            + _any_of(
                "$frontend $backend/$server ${receive_time:number}/$queue_time/$connect_time/"
                "$response_time/$total_time $status $bytes $request_cookie $response_cookie "
                f"$termination_state {_HAPROXY_LOAD} "
                '«{${headers:text}} «{${more_headers:text}} »»"$request"',
                "$frontend $backend/$server ${queue_time:number}/$connect_time/"
                f"${{total_time:number}} $bytes $termination_state {_HAPROXY_LOAD}",
                "$frontend/$listener: $message",
            ),
        ),
        r"(<\d+>)?(\S+:\d+ \[\d\d/\w+/[\d:]+\.\d+\] |Connect from \S+ to \S+ \()",
        "192.0.2.10:40000 [01/Mar/2025:10:00:07.143] web app/s1 0/0/1/2/3 200 300 - - ---- "
        '1/1/0/0/0 0/0 "GET /a?b HTTP/1.1"',
    ),
    "squid": BuiltIn(
        "Squid's native format",
        "${time:number}␣${elapsed:number} ${client:address} $result/$status $bytes $method "
        "${path:word} «${user:word} $hierarchy/¦${user:two_words} $hierarchy/»$peer $content_type",
        r"\d+\.\d{3} +-?\d+ \S+ \w+/\d+ \d+ ",
        "1740823207.250     37 192.0.2.10 TCP_MISS/200 900 GET http://example.com/a? - "
        "HIER_DIRECT/192.0.2.80 text/html",
    ),
    "nginx-error": BuiltIn(
        "nginx's error log",
        "${time:stamp} [$level] ${pid:number}#${tid:number}: «*${connection:number} »"
        + _any_of(
            '$message, client: ${client:one_address}«, server: $server»«, request: "$request"»'
            '«, subrequest: "$subrequest"»«, upstream: "$upstream"»«, host: "$vhost"»'
            '«, referrer: "$referrer"»«,${_:text}»',
            "$message",
        ),
        r"\d{4}/\d\d/\d\d [\d:]{8} \[\w+\] \d+#\d+: ",
        "2025/03/01 10:00:07 [error] 31#31: *5 no such file, client: 192.0.2.10, server: _, "
        'request: "GET /a?b HTTP/1.1", host: "example.com"',
    ),
    "apache-error": BuiltIn(
        "Apache's error log, 2.2 and 2.4",
        "[$time] "
        + _any_of(
            "[$module:$level] «[pid ${pid:number}«:tid $tid»] »"
            f"«{_APACHE_CLIENT}¦${{cause:text}}: {_APACHE_CLIENT}¦»",
            "[$level] «[client $client] »",
        )
        + _APACHE_MESSAGE,
        r"\[[A-Z][a-z]{2} [A-Z][a-z]{2} [ \d]\d [\d:.]+ \d{4}\] \[(\w*:)?[a-z]+\d?\] ",
        "[Sat Mar 01 10:00:07.103000 2025] [core:error] [pid 35:tid 43] "
        "[client 192.0.2.10:40000] no such file",
    ),
    "uniq": BuiltIn(
        "The output of `uniq -c`, which is detected only under `--counts`",
        "${count:number}« ${value:text}»",
        "(?!)",
        "     12 red maple",
    ),
    # A line that starts with two addresses fits all three of these, and so votes for none.
    "access-host": BuiltIn(
        "Access logs with the virtual host after the client",
        f"${{client:ip}} ${{vhost:host}} - {_USER}{_REQUEST}",
        rf"{_IP} (?!{_IP})[\w][\w.:-]* -{_AFTER_CLIENT}",
        f"192.0.2.10 example.com {_ACCESS_SAMPLE}",
        _ACCESS_FIELDS,
    ),
    "access-forwarded": BuiltIn(
        "Access logs with the forwarded-for chain before the client",
        f"$forwarded_for ${{client:ip}} - {_USER}{_REQUEST}",
        rf"(-|{_IP}(, ?{_IP})+) {_IP} -{_AFTER_CLIENT}",
        f"192.0.2.10, 10.0.0.7 10.0.0.8 {_ACCESS_SAMPLE}",
        _ACCESS_FIELDS,
    ),
    "access": BuiltIn(
        "Common and combined access logs, perhaps with a virtual host first",
        _any_of(
            '$client - ${user=-} [$time] "',  # the next one's usual case, in fewer steps
            f"$client - {_USER}",
            f"${{vhost:host}} ${{client:ip}} - {_USER}",
            f"${{vhost:name}} ${{client:name}} - {_USER}",
            f"$client ($forwarded_for) - {_USER}",
            f"$client - [$forwarded_for] - {_USER}",
            '${client:ip} ${vhost:host} ${user:word} [$time] "',  # lighttpd
            '$client ${_:name} ${user:word} [$time] "',  # with identd's answer
        )
        + _REQUEST,
        rf'(?!{_IP} {_IP} - [^\[])[^\s"]+ [^\s"]+{_AFTER_CLIENT}',
        f"192.0.2.10 {_ACCESS_SAMPLE}",
        _ACCESS_FIELDS,
    ),
}
