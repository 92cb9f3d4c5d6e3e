# The matched-pairs estimator in Perl, over the line protocol.
use strict;
$| = 1;    # flush after each answer

# List::Util's sum wraps round on whole numbers past 2^63, as the guard's check of scale can show.
sub sum { my $total = 0; $total += $_ for @_; $total }

while (my $line = <STDIN>) {
    my ($n, @v) = split ' ', $line;
    my %difference;
    $difference{ $v[2 * $n + $_] } += $v[$n + $_] ? $v[$_] : -$v[$_] for 0 .. $n - 1;
    my @d = @difference{ sort keys %difference };
    if (@d < 2 or 2 * @d != $n) { print "NA\n"; next }
    my $mean = sum(@d) / @d;
    printf "%.17g\n", sum(map { ($_ - $mean)**2 } @d) / (@d * (@d - 1));
}
