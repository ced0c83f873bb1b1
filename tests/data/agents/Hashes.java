import java.security.MessageDigest;
import java.util.Scanner;

/** Needs java.security, which Debian keeps under /etc. */
public class Hashes {
  public static void main(String[] arguments) throws Exception {
    Scanner input = new Scanner(System.in);
    MessageDigest.getInstance("SHA-256").digest(input.nextLine().getBytes());
    System.out.println("{\"type\":\"ready\"}");
    while (input.hasNextLine()) {
      String point = input.nextLine().replaceAll("[^0-9]", "");
      if (!point.isEmpty()) System.out.println("{\"moves\":[[0," + point + "]]}");
    }
  }
}
